package pager

import (
	"errors"
	"fmt"
	"io"
)

// recover is run by the first to open the store. The caller is alone with it.
func (s *Store) recover() error {
	// The last process may have died before its names were durable.
	if err := s.options.FS.SyncDir(s.dir); err != nil {
		return err
	}
	// Or before its header was. Without it the log that is trimmed next would be missed.
	// A sync alone would not do, after one that failed.
	if err := s.header.write(s.data); err != nil {
		return err
	}
	// If the machine has not restarted, or wrote this back in time, it is true.
	synced := s.header.position
	if s.shared.salt.Load() == s.salt {
		synced = max(synced, s.shared.synced.Load())
	}
	if err := s.retireLog(synced); err != nil {
		return err
	}
	s.shared.salt.Store(0)
	s.salt = s.header.salt
	s.shared.head.Store(s.header.position)
	s.shared.acked.Store(s.header.position)
	s.shared.synced.Store(s.header.position)
	s.shared.checkpointed.Store(s.header.position)
	s.shared.writing.Store(0)
	s.shared.suspect.Store(0)
	s.shared.favoured.Store(0)
	for slot := range maxProcesses {
		s.shared.readers[slot].Store(0)
	}
	s.shared.salt.Store(s.salt)
	return nil
}

// retireLog moves all that the log holds into the data file, and begins an empty log
// with a new salt. The log is known to be durable up to synced. The caller is alone.
func (s *Store) retireLog(synced uint64) error {
	if err := s.loadCheckpoint(); err != nil {
		return err
	}
	start := s.header.position
	limit, err := s.log.end(start)
	if err != nil {
		return err
	}
	used := false
	for number := start / segmentPayload; number < limit/segmentPayload; number++ {
		err := s.log.with(number, func(file *segment) error {
			size, err := file.Size()
			used = used || size > segmentHeader
			return err
		})
		if err != nil {
			return err
		}
	}
	if !used && synced <= start {
		return s.log.trim(start, 0)
	}
	s.shared.acked.Store(limit) // so that prune keeps only the newest of each page
	end, err := s.log.scan(s.followed.Load(), limit, s.salt, s.replay)
	if err != nil && !errors.Is(err, errBadRecord) {
		return err
	}
	if err := s.checkTail(end, limit, synced); err != nil {
		return err
	}
	// A process that was killed leaves records that only the system's cache has.
	if synced = max(synced, start); synced < end {
		if err := errors.Join(s.log.rewrite(synced, end, s.salt), s.log.sync(synced, end)); err != nil {
			return err
		}
	}
	if err := s.log.create(limit/segmentPayload, false); err != nil {
		return err
	}
	if err := s.save(end, limit, newSalt()); err != nil {
		return err
	}
	return s.log.trim(limit, 0)
}

// checkTail decides what a bad record at end is. It is a write that a crash tore,
// unless it is known to have been synced: by the caller, or by a record after it.
func (s *Store) checkTail(end, limit, synced uint64) error {
	if synced > end {
		return fmt.Errorf("%w, which %s says was synced", s.log.damage(end, errBadRecord), s.path(lockDir+"/shared"))
	}
	window := make([]byte, segmentPayload+recordHeader)
	for from := end; from < limit; from += segmentPayload {
		n, err := s.log.ReadAt(window[:min(uint64(len(window)), limit-from)], int64(from))
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		for at := 0; at < segmentPayload && at+recordHeader <= n; at += recordAlign {
			position := from + uint64(at)
			length, ok := recordLength(window[at:], position)
			if !ok || le.Uint64(window[at+16:]) <= end {
				continue
			}
			stop := min(position+uint64(padded(length)), limit)
			if _, err := s.log.scan(position, stop, s.salt, func(scanned) error { return nil }); err == nil {
				return s.log.damage(end, errBadRecord)
			}
		}
	}
	return nil
}
