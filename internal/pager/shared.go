package pager

import (
	"fmt"
	"path/filepath"
	"sync/atomic"

	"github.com/transactors/transactors/internal/vfs"
)

const (
	sharedSize   = 4096
	maxProcesses = 256
)

// shared is memory that all the processes with the store open have mapped. The first
// to open it fills it in. Positions only rise, and checkpointed ≤ acked ≤ head.
type shared struct {
	salt         atomic.Uint64
	head         atomic.Uint64 // the end of the log; written under the write lock
	acked        atomic.Uint64 // every commit that has returned is before this
	synced       atomic.Uint64 // the log before this is on the disk
	checkpointed atomic.Uint64
	writing      atomic.Uint32 // there may be a record at head that its writer did not publish
	suspect      atomic.Uint32 // a sync failed, so the next must write the tail again
	favoured     atomic.Int64  // see favour.go
	saving       atomic.Uint64 // the position that the latest checkpoint chose
	// readers has, for each process, 1 + a position that none of its snapshots is
	// below, or 0. A slot is its process's for as long as that holds the slot's lock.
	readers [maxProcesses]atomic.Uint64
}

func raise(position *atomic.Uint64, to uint64) {
	for was := position.Load(); was < to && !position.CompareAndSwap(was, to); {
		was = position.Load()
	}
}

func (s *Store) lockFile(name string) (*vfs.Lock, error) {
	return vfs.OpenLock(filepath.Join(s.dir, lockDir, name))
}

// trySlot returns slot's lock, or nil if a live process has it.
func (s *Store) trySlot(slot int) (*vfs.Lock, error) {
	lock, err := s.lockFile(fmt.Sprintf("reader-%d", slot))
	if err != nil {
		return nil, err
	}
	if free, err := lock.TryLock(); !free {
		_ = lock.Close()
		return nil, err
	}
	s.shared.readers[slot].Store(0) // its last owner may have died reading
	return lock, nil
}

func (s *Store) claimSlot() error {
	for slot := range maxProcesses {
		lock, err := s.trySlot(slot)
		if err != nil {
			return err
		}
		if lock != nil {
			s.pins.slot = &s.shared.readers[slot]
			s.closeLater(lock.Close)
			return nil
		}
	}
	return fmt.Errorf("durable: %s is open %d times already, which is the limit", s.dir, maxProcesses)
}

// readersBefore reports whether any live process has a snapshot below position.
func (s *Store) readersBefore(position uint64) (bool, error) {
	for slot := range maxProcesses {
		if oldest := s.shared.readers[slot].Load(); oldest != 0 && oldest-1 < position {
			lock, err := s.trySlot(slot)
			if lock == nil {
				return true, err
			}
			_ = lock.Close()
		}
	}
	return false, nil
}
