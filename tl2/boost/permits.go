package boost

import (
	"sync"

	"github.com/transactors/transactors/internal/locks"
	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/park"
	"github.com/transactors/transactors/internal/stm"
)

// permits is a count that transactions take from at once and give to on commit.
// One may take back what it has promised to give, or it would wait for itself.
//
// Whoever changes it leaves through unlockChanged, which wakes one waiter if there
// is anything to take; that waiter leaves the same way.
//
// Only one transaction, the hoarder, may sleep for a permit while it has others, and
// it is served first. Two could each have what the other lacks, so a second runs again.
type permits struct {
	name string

	// mu guards the rest. Rank: after a queue's.
	mu      sync.Mutex
	free    int
	commits uint64 // that took or gave
	closed  bool   // waiting is of no use
	drained bool   // the same, for one that itself keeps closed from being set
	hoarder bool   // is asleep
	waiters park.List
	changed park.Signal
}

// account is one attempt's dealings with one permits.
type account struct {
	taken, promised int
	settles         bool // its commit action is registered
	seen            *permitsAt
}

type source uint8

const (
	none source = iota
	fromFree
	fromOwn
)

func (p *permits) String() string { return p.name }

func (p *permits) unlockChanged() {
	if p.closed {
		p.waiters.WakeAll()
	} else if p.free > 0 {
		p.waiters.WakeOne()
	}
	p.mu.Unlock()
	p.changed.Broadcast()
}

func (p *permits) update(change func()) {
	p.mu.Lock()
	change()
	p.unlockChanged()
}

// take returns where its permit came from. It returns none only if told not to wait,
// or if end, which is p's closed or drained, is set. It does not unwind once it has a permit.
func (p *permits) take(tx *stm.Tx, wait bool, end *bool) (from source, ended bool) {
	a := locks.Local[account](tx, p)
	p.mu.Lock()
	for wait && (p.free == 0 || p.hoarder) && a.promised == 0 && !*end {
		p.sleep(tx, a.taken > 0)
	}
	if a.seen == nil {
		a.seen = &permitsAt{p, p.free, p.commits, end, *end}
		tx.Watch(a.seen)
	}
	a.seen.free = min(a.seen.free, p.free+a.taken)
	ended = *end
	switch {
	case a.promised > 0: // first, since nobody else can use it
		p.mu.Unlock()
		p.book(tx, a, 0, -1)
		return fromOwn, ended
	case p.free > 0:
		p.free--
		p.unlockChanged()
		p.book(tx, a, 1, 0)
		return fromFree, ended
	}
	p.mu.Unlock()
	return none, ended
}

// sleep waits without the lock. If the attempt ends, it unwinds without it.
func (p *permits) sleep(tx *stm.Tx, hoarding bool) {
	switch {
	case !hoarding:
		p.waiters.Push(tx.Waiter())
	case p.hoarder:
		p.mu.Unlock()
		tx.Unwind(stm.Verdict{Outcome: stm.Rerun, Cause: observe.Deadlock})
	default:
		p.hoarder = true
		p.waiters.PushFront(tx.Waiter())
	}
	p.mu.Unlock()
	verdict := tx.Doze(p, nil)
	p.mu.Lock()
	p.waiters.Remove(tx.Waiter())
	if hoarding {
		p.hoarder = false
	}
	if verdict.Outcome != 0 || tx.Visiting() {
		p.unlockChanged()
		if verdict.Outcome != 0 {
			tx.Unwind(verdict)
		}
		tx.Rouse()
		p.mu.Lock()
	}
}

// give adds a permit when tx commits.
func (p *permits) give(tx *stm.Tx) { p.book(tx, locks.Local[account](tx, p), 0, 1) }

func (p *permits) book(tx *stm.Tx, a *account, taken, promised int) {
	settled := a.settles
	a.taken, a.promised, a.settles = a.taken+taken, a.promised+promised, true
	if !settled {
		locks.OnCommit(tx, func() {
			p.update(func() {
				p.free += a.promised
				p.commits++
			})
		})
	}
	tx.OnUndo(func() {
		a.taken, a.promised, a.settles = a.taken-taken, a.promised-promised, settled
		if taken > 0 {
			p.update(func() { p.free += taken })
		}
	})
}

// permitsAt is what a Retry waits on. free counts what the attempt itself took, so
// its own undo is no change, while another's that frees more than it saw is one.
type permitsAt struct {
	permits *permits
	free    int
	commits uint64
	end     *bool
	ended   bool
}

func (s *permitsAt) Signal() *park.Signal { return &s.permits.changed }

func (s *permitsAt) Changed() bool {
	p := s.permits
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.free > s.free || p.commits != s.commits || *s.end != s.ended
}
