package pager

import (
	"bufio"
	"errors"
	"io"
	"path/filepath"
	"sync"

	"github.com/transactors/transactors/internal/vfs"
)

// redoLog reads and writes the log as one stream. A position is an offset in it.
type redoLog struct {
	fs  vfs.FS
	dir string
	id  [16]byte

	// using is shared by whoever uses a file, and taken alone to close any.
	// Rank: before mu.
	using sync.RWMutex
	// mu guards open. Rank: leaf.
	mu   sync.Mutex
	open map[uint64]*segment
}

// openLimit is how many segments stay open. A long reader can keep thousands on disk.
const openLimit = 64

func (l *redoLog) with(number uint64, use func(*segment) error) error {
	l.using.RLock()
	s, crowded, err := l.segment(number)
	if err == nil {
		err = use(s)
	}
	l.using.RUnlock()
	if crowded {
		l.closeBefore(number * segmentPayload)
	}
	return err
}

func (l *redoLog) segment(number uint64) (s *segment, crowded bool, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if s := l.open[number]; s != nil {
		return s, false, nil
	}
	file, err := l.fs.Open(l.path(number), false)
	if err != nil {
		return nil, false, err
	}
	if _, err := l.check(file, number); err != nil {
		return nil, false, errors.Join(err, file.Close())
	}
	if l.open == nil {
		l.open = make(map[uint64]*segment)
	}
	l.open[number] = &segment{File: file}
	return l.open[number], len(l.open) > openLimit, nil
}

// closeBefore closes the segments that end before position.
func (l *redoLog) closeBefore(position uint64) {
	l.using.Lock()
	defer l.using.Unlock()
	for number, s := range l.open {
		if number < position/segmentPayload {
			_ = s.Close() // a sync, not this, is what says that it was written
			delete(l.open, number)
		}
	}
}

// across splits data, at position, by segment.
func (l *redoLog) across(data []byte, position uint64, op func(vfs.File, []byte, int64) (int, error)) (done int, err error) {
	for done < len(data) && err == nil {
		at := position + uint64(done)
		offset := int(at % segmentPayload)
		part := data[done:min(len(data), done+segmentPayload-offset)]
		err = l.with(at/segmentPayload, func(s *segment) error {
			n, err := op(s.File, part, int64(segmentHeader+offset))
			done += n
			return err
		})
	}
	return done, err
}

func (l *redoLog) ReadAt(data []byte, position int64) (int, error) {
	return l.across(data, uint64(position), vfs.File.ReadAt)
}

func (l *redoLog) write(data []byte, position uint64) error {
	_, err := l.across(data, position, vfs.File.WriteAt)
	return err
}

// reserve readies the segments from one position through another, so that wherever
// a checkpoint may stop there is a file.
func (l *redoLog) reserve(from, through uint64) error {
	for number := from / segmentPayload; number <= through/segmentPayload; number++ {
		if err := l.prepare(number); err != nil {
			return err
		}
	}
	return nil
}

func (l *redoLog) sync(from, to uint64) error {
	for number := from / segmentPayload; number*segmentPayload < to && from < to; number++ {
		if err := l.with(number, (*segment).Sync); err != nil {
			return err
		}
	}
	return nil
}

// scanned is a valid record.
type scanned struct {
	bytes         []byte // without its padding
	changes       []change
	position, end uint64
	synced        uint64
}

// scan visits the records from one position up to another, and returns where it
// stopped. That is early only with an error, which for a bad record is errBadRecord.
func (l *redoLog) scan(from, to, salt uint64, visit func(scanned) error) (uint64, error) {
	const bufferSize = 64 << 10
	stream := bufio.NewReaderSize(io.NewSectionReader(l, int64(from), int64(to-from)), int(min(to-from, bufferSize)))
	for from < to {
		header, err := stream.Peek(recordHeader)
		if errors.Is(err, io.EOF) || errors.Is(err, bufio.ErrBufferFull) {
			return from, errBadRecord
		} else if err != nil {
			return from, err
		}
		length, ok := recordLength(header, from)
		r := scanned{position: from, end: from + uint64(padded(length))}
		if !ok || r.end > to {
			return from, errBadRecord
		}
		r.bytes = make([]byte, padded(length))
		if _, err := io.ReadFull(stream, r.bytes); errors.Is(err, io.ErrUnexpectedEOF) {
			return from, errBadRecord
		} else if err != nil {
			return from, err
		}
		r.bytes = r.bytes[:length]
		if r.changes, r.synced, err = decodeRecord(r.bytes, salt); err == nil {
			err = visit(r)
		}
		if err != nil {
			return from, err
		}
		from = r.end
	}
	return from, nil
}

// damage names the place of a bad record.
func (l *redoLog) damage(position uint64, err error) error {
	if errors.Is(err, errBadRecord) {
		return damaged(l.path(position/segmentPayload), "bad record at byte %d", segmentHeader+position%segmentPayload)
	}
	return err
}

// rewrite writes records again as they are. After a failed sync the system may have
// marked them clean, and another sync alone would succeed without saving them.
func (l *redoLog) rewrite(from, to, salt uint64) error {
	return l.damage(l.scan(from, to, salt, func(r scanned) error { return l.write(r.bytes, r.position) }))
}

func (l *redoLog) missing(number uint64) error {
	return damaged(l.path(number), "it is missing, and %s needs it", filepath.Join(l.dir, dataName))
}

// end returns the position after the last of the segments that follow on from position.
func (l *redoLog) end(position uint64) (uint64, error) {
	numbers, _, err := l.list()
	next := position / segmentPayload
	for _, number := range numbers {
		if number > next {
			return 0, l.missing(next)
		} else if number == next {
			next++
		}
	}
	if err == nil && next == position/segmentPayload {
		err = l.missing(next)
	}
	return next * segmentPayload, err
}
