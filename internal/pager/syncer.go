package pager

import (
	"errors"
	"io/fs"
	"runtime"
	"sync"
)

// syncer is group commit: one goroutine syncs all that is in the log, and those whose
// records came in time need not.
type syncer struct {
	// mu guards the rest. Rank: leaf.
	mu   sync.Mutex
	idle sync.Cond
	busy bool
	err  error // of the last sync

	begun uint // syncs. It belongs to whoever has set busy.
}

// probeEvery is how often a sync yields first though no other transaction is open. On one
// processor none can open until it does. Always to yield would queue it behind busy goroutines.
const probeEvery = 32

// syncTo returns when the log is durable up to position. After a failed sync it
// returns that error, until resync has succeeded.
func (s *Store) syncTo(position uint64) error { return s.sync(position, false) }

// resync is syncTo that tries again after a failure.
func (s *Store) resync(position uint64) error { return s.sync(position, true) }

func (s *Store) sync(position uint64, again bool) error {
	if s.shared.synced.Load() >= position {
		return nil
	}
	y := &s.syncer
	y.mu.Lock()
	defer y.mu.Unlock()
	for y.busy && s.shared.synced.Load() < position {
		y.idle.Wait()
	}
	if s.shared.synced.Load() >= position {
		return nil
	}
	if y.err == nil || again {
		y.busy = true
		y.mu.Unlock()
		err := s.syncLog()
		y.mu.Lock()
		y.busy, y.err = false, err
		y.idle.Broadcast()
	}
	return y.err
}

func (s *Store) syncLog() (err error) {
	if s.syncer.begun++; s.pins.count.Load() > 1 || s.syncer.begun%probeEvery == 0 {
		runtime.Gosched() // others may be about to commit, and can share this sync
	}
	from, to := s.shared.synced.Load(), s.shared.head.Load()
	suspect := s.shared.suspect.Load()
	if suspect != 0 {
		err = s.log.rewrite(from, to, s.salt)
	}
	if err == nil {
		err = s.log.sync(from, to)
	}
	gone := errors.Is(err, fs.ErrNotExist) || errors.Is(err, ErrDamaged) // which a failed sync is not
	if gone && s.shared.checkpointed.Load() > from {
		return s.syncLog() // another process has saved that part, and may have removed it
	}
	if err != nil {
		s.shared.suspect.Add(1)
		s.fail(err)
		return err
	}
	if !s.shared.suspect.CompareAndSwap(suspect, 0) {
		return s.syncLog() // another's sync failed meanwhile, and may have taken these records with it
	}
	raise(&s.shared.synced, to)
	raise(&s.shared.acked, to)
	return nil
}
