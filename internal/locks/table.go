// Package locks is the abstract locks behind package boost.
//
// A lock is named by a 64-bit hash, and exists only while it is held or waited for.
// Two keys with one hash would share a lock, which costs a wait and nothing else.
// A transaction keeps its locks until it has committed or rolled back.
package locks

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/transactors/transactors/internal/park"
	"github.com/transactors/transactors/internal/stm"
)

// Mode is what a holder may do. One that takes a lock in two modes has their union.
type Mode uint8

// The modes.
const (
	Shared    Mode = 1 << iota // look; goes with other Shared
	Commuting                  // change, in ways that commute; goes with other Commuting
	Exclusive = Shared | Commuting
)

func (m Mode) conflicts(other Mode) bool { return m|other == Exclusive }

type grant struct {
	holder *Holder
	mode   Mode
}

// lock is guarded by its shard's mu.
type lock struct {
	id      uint64
	holders []grant
	waiters []grant // oldest first
	next    *lock   // in its shard's few, or among a Holder's spares
}

const (
	shardCount = 256
	fewLimit   = 8
)

// shard holds its first few locks in a list, which is quicker than a map, and
// drops the map when it is empty, since maps do not shrink.
type shard struct {
	// mu guards the rest, and the locks. Rank: after graph.
	mu   sync.Mutex
	few  *lock
	nFew int
	many map[uint64]*lock
	_    [32]byte
}

var shards [shardCount]shard

func shardOf(id uint64) *shard { return &shards[id%shardCount] }

func (s *shard) find(id uint64) *lock {
	for l := s.few; l != nil; l = l.next {
		if l.id == id {
			return l
		}
	}
	if s.many == nil {
		return nil
	}
	return s.many[id]
}

func (s *shard) add(l *lock) {
	if s.nFew < fewLimit {
		l.next, s.few = s.few, l
		s.nFew++
		return
	}
	if s.many == nil {
		s.many = make(map[uint64]*lock)
	}
	s.many[l.id] = l
}

func (s *shard) remove(l *lock) {
	for link := &s.few; *link != nil; link = &(*link).next {
		if *link == l {
			*link, l.next = l.next, nil
			s.nFew--
			return
		}
	}
	if delete(s.many, l.id); len(s.many) == 0 {
		s.many = nil
	}
}

// Count returns how many locks exist in the process.
func Count() (n int) {
	for i := range shards {
		s := &shards[i]
		s.mu.Lock()
		n += s.nFew + len(s.many)
		s.mu.Unlock()
	}
	return n
}

func indexOf(grants []grant, h *Holder) int {
	for i := range grants {
		if grants[i].holder == h {
			return i
		}
	}
	return -1
}

// blockers calls visit for each that keeps want from being granted, until it
// returns false, and reports whether there was any. ahead are the older waiters.
// One that already holds the lock does not queue behind them: they wait for it.
func (l *lock) blockers(want grant, ahead []grant, visit func(other *Holder, holds bool) bool) (found bool) {
	for _, g := range l.holders {
		if g.holder == want.holder {
			ahead = nil
		} else if g.mode.conflicts(want.mode) {
			if found = true; visit == nil || !visit(g.holder, true) {
				return true
			}
		}
	}
	for _, g := range ahead {
		if g.mode.conflicts(want.mode) {
			if found = true; visit == nil || !visit(g.holder, false) {
				return true
			}
		}
	}
	return found
}

// give reports whether the holder is new to the lock.
func (l *lock) give(g grant) (first bool) {
	if at := indexOf(l.holders, g.holder); at >= 0 {
		l.holders[at].mode |= g.mode
		return false
	}
	l.holders = append(l.holders, g)
	return true
}

// handOver gives the lock to the oldest waiters that can have it. Leaving it free
// for them to take would let a holder that was evicted for them take it back.
func (l *lock) handOver() {
	for i := 0; i < len(l.waiters); {
		if want := l.waiters[i]; l.blockers(want, l.waiters[:i], nil) {
			i++
		} else {
			l.waiters = slices.Delete(l.waiters, i, i+1)
			l.give(want)
			want.holder.tx.Wake()
		}
	}
}

// changes count, for groups of locks, the commits that held one to write. A Retry
// waits on these, so that a lock need not outlive its holders.
var changes [4096]change

type change struct {
	count  atomic.Uint64
	signal park.Signal
}

func changeOf(id uint64) *change { return &changes[id%uint64(len(changes))] }

// Touch wakes the Retries that wait on a lock, as a commit under it would.
func Touch(id uint64) {
	c := changeOf(id)
	c.count.Add(1)
	c.signal.Broadcast()
}

type changeAt struct {
	change *change
	count  uint64
}

var _ stm.Source = changeAt{}

func (c changeAt) Signal() *park.Signal { return &c.change.signal }

func (c changeAt) Changed() bool { return c.change.count.Load() != c.count }
