package pager

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/transactors/transactors/internal/park"
	"github.com/transactors/transactors/internal/vfs"
)

const (
	dataName  = "data"
	indexName = "index"
	lockDir   = "locks"
)

// Options configures a Store. The zero value has the defaults.
type Options struct {
	FS     vfs.FS
	NoSync bool
	// MustExist refuses to make a new store.
	MustExist bool
	// LogLimit is how many bytes of log start a checkpoint.
	LogLimit uint64
}

// Store is one opening of a store. No field may be exported: durable.Store has the same.
type Store struct {
	dir         string
	options     Options
	rank        string
	salt        uint64
	data, index vfs.File
	log         redoLog
	shared      *shared
	present     *vfs.Lock // shared by all who have it open
	spaces      sync.Map  // of *Space, by id

	pins         pins
	writeLock    writeLock
	syncer       syncer
	checkpointer checkpointer
	changed      park.Signal
	spent        spentTickets
	polling      atomic.Bool
	failure      atomic.Pointer[error] // why it takes no more writes
	closing      chan struct{}
	closeOnce    sync.Once

	followed, checkpointed atomic.Uint64 // positions; written under following
	dirtyPages             atomic.Int64

	// following guards the rest, and changes to pages' entries. Rank: after the write lock.
	following sync.Mutex
	header    header
	dirty     []ref // the entries that have versions
	mappings  [][]byte
	closers   []func() error
	snapshots []uint64 // prune's scratch
}

func (s *Store) path(name string) string { return filepath.Join(s.dir, name) }

func (s *Store) String() string { return "the store " + s.dir }

// Usable returns an error for a Store that Open did not make.
func (s *Store) Usable() error {
	if s == nil || s.shared == nil {
		return errNilStore
	}
	return nil
}

// ID is the same for every opening of a store, and differs for a backup.
func (s *Store) ID() string { return s.rank }

func (s *Store) closeLater(f func() error) { s.closers = append(s.closers, f) }

func (s *Store) closed() bool {
	select {
	case <-s.closing:
		return true
	default:
		return false
	}
}

// fail stops writes. What a failed sync left on the disk is unknown, so to go on could
// acknowledge a commit that rests on one that is lost.
func (s *Store) fail(cause error) {
	err := fmt.Errorf("durable: %s takes no writes until it is reopened: %w", s.dir, cause)
	s.failure.CompareAndSwap(nil, &err)
}

func (s *Store) writable() error {
	if s.closed() {
		return ErrClosed
	}
	if failure := s.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

// Close refuses further use. The files are released at once if no transaction is
// using them, and otherwise when the last has ended.
func (s *Store) Close() (err error) {
	if err := s.Usable(); err != nil {
		return err
	}
	s.closeOnce.Do(func() {
		close(s.closing)
		s.changed.Broadcast()
		s.checkpointer.stop()
		s.pins.mu.Lock()
		s.pins.closed = true
		idle := s.pins.count.Load() == 0
		s.pins.mu.Unlock()
		if idle {
			err = s.release()
		}
	})
	return err
}

// release empties the log if no other process has the store open, and lets go of it.
func (s *Store) release() error {
	door, err := s.lockFile("open")
	if err != nil {
		return errors.Join(err, s.closeAll())
	}
	defer door.Close()
	last := false
	if err = door.Lock(); err == nil {
		last, err = s.present.TryLock()
	}
	if failure := s.failure.Load(); failure != nil {
		err = cmp.Or(err, *failure)
	} else if last {
		err = s.retireLog(s.shared.synced.Load())
	}
	return errors.Join(err, s.closeAll())
}

func (s *Store) closeAll() (err error) {
	s.log.closeBefore(math.MaxUint64)
	for _, closer := range slices.Backward(s.closers) {
		err = errors.Join(err, closer())
	}
	s.closers, s.dirty, s.mappings = nil, nil, nil
	return err
}
