package pager

import (
	"slices"
	"sync"
	"sync/atomic"
)

// pin is one user of the store: it keeps a snapshot readable, and the files open.
type pin struct {
	floor      uint64 // acked when it began, so the list is in order of floor
	snapshot   uint64
	prev, next *pin
}

// pins is the process's snapshots.
//
// The slot is written before the snapshot is chosen, and a checkpoint chooses its
// position before it reads the slots. So one that misses the slot has chosen a
// position no later than the snapshot.
type pins struct {
	slot *atomic.Uint64

	// mu guards the rest, and each pin. Rank: after Store.following.
	mu          sync.Mutex
	first, last *pin
	closed      bool
	count       atomic.Int32
}

// pin gives p a snapshot: of all that is in the log, or only of what has been acknowledged.
func (s *Store) pin(p *pin, latest bool) error {
	ps := &s.pins
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if ps.closed {
		return ErrClosed
	}
	if p.prev = ps.last; ps.last != nil {
		ps.last.next = p
	} else {
		ps.first = p
		ps.slot.Store(s.shared.acked.Load() + 1)
	}
	ps.last, p.floor = p, s.shared.acked.Load()
	if p.snapshot = p.floor; latest {
		p.snapshot = s.shared.head.Load()
	}
	ps.count.Add(1)
	return nil
}

// advance moves p's snapshot to the end of the log.
func (s *Store) advance(p *pin) {
	s.pins.mu.Lock()
	p.snapshot = s.shared.head.Load()
	s.pins.mu.Unlock()
}

// unpin releases the files if p was the last user of a closed store.
func (s *Store) unpin(p *pin) {
	ps := &s.pins
	ps.mu.Lock()
	if p.next != nil {
		p.next.prev = p.prev
	} else {
		ps.last = p.prev
	}
	switch {
	case p.prev != nil:
		p.prev.next = p.next
	case p.next != nil:
		ps.first = p.next
		ps.slot.Store(p.next.floor + 1)
	default:
		ps.first = nil
		ps.slot.Store(0)
	}
	p.prev, p.next = nil, nil
	last := ps.count.Add(-1) == 0 && ps.closed
	ps.mu.Unlock()
	if last {
		_ = s.release() // Close has returned, and the next Open mends whatever failed here
	}
}

// prune unlinks the versions older than newest that no snapshot sees, or ever will.
// To keep everything since the oldest would let one long reader fill the memory.
func (s *Store) prune(newest *version) {
	s.pins.mu.Lock()
	acked := s.shared.acked.Load()
	snapshots := s.snapshots[:0]
	for p := s.pins.first; p != nil; p = p.next {
		snapshots = append(snapshots, p.snapshot)
	}
	s.pins.mu.Unlock()
	s.snapshots = snapshots
	slices.Sort(snapshots)
	newest.length = 1
	kept, until := newest, newest.position
	for v := newest.older.Load(); v != nil; v, until = v.older.Load(), v.position {
		at, _ := slices.BinarySearch(snapshots, v.position)
		if until > acked || at < len(snapshots) && snapshots[at] < until {
			kept.older.Store(v)
			kept = v
			newest.length++
		}
	}
	kept.older.Store(nil)
	newest.pruneAt = 2 * newest.length
}
