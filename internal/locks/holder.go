package locks

import (
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/transactors/transactors/internal/perturb"
	"github.com/transactors/transactors/internal/stm"
)

// spareLimit is how many used locks a Holder keeps, to save allocating them.
const spareLimit = 64

// Holder is the locks of one attempt. It is the attempt's stm.Claims.
//
// Another goroutine may use tx only under the shard lock of a lock that the
// Holder has or wants, which keeps the attempt from ending.
type Holder struct {
	tx       *stm.Tx
	held     []*lock
	onCommit []func()
	locals   []local
	spare    *lock
	spares   int

	age       atomic.Uint64 // the transaction's, or 0
	parked    atomic.Bool   // for anything but a lock
	wanted    *lock         // what it waits for; written under graph
	upgrading bool          // it held wanted already, in a weaker mode
}

func holderOf(tx *stm.Tx) *Holder {
	h, _ := tx.Claims(func(tx *stm.Tx) stm.Claims { return &Holder{tx: tx} }).(*Holder)
	return h
}

// Request describes a lock to take.
type Request struct {
	ID   uint64 // a well-mixed hash
	Mode Mode
	// Of names the object, in diagnostics and errors.
	Of fmt.Stringer
	// Eager evicts younger holders at once, in place of waiting for them.
	Eager bool
}

// Acquire takes a lock for the rest of tx's attempt, waiting in place. It returns
// the mode that tx now has it in.
//
// It then extends the snapshot. The last holder released the lock after writing
// its variables, and tx must not see its change here and miss the ones there.
func Acquire(tx *stm.Tx, r Request) Mode {
	tx.Check()
	h, s := holderOf(tx), shardOf(r.ID)
	if r.Eager {
		// Were it aged only by waiting, every newcomer would evict a long transaction.
		tx.Age()
	}
	if h.age.Load() != tx.Seniority() {
		h.age.Store(tx.Seniority())
	}
	want := grant{h, r.Mode}
	perturb.Point()
	s.mu.Lock()
	l := s.find(r.ID)
	if l == nil {
		l = h.newLock(r.ID)
		s.add(l)
	} else if l.blockers(want, l.waiters, nil) {
		s.mu.Unlock()
		h.await(r)
		s.mu.Lock()
		l = s.find(r.ID)
	}
	if l.give(want) {
		h.held = append(h.held, l)
	}
	mode := l.holders[indexOf(l.holders, h)].mode
	s.mu.Unlock()
	tx.Extend()
	return mode
}

// Local returns the attempt's own T for owner, which starts as the zero T.
func Local[T any](tx *stm.Tx, owner any) *T {
	h := holderOf(tx)
	for _, l := range h.locals {
		if state, ok := l.state.(*T); ok && l.owner == owner {
			return state
		}
	}
	state := new(T)
	h.locals = append(h.locals, local{owner, state})
	return state
}

type local struct{ owner, state any }

// OnCommit registers a disposable action: one that runs only if the attempt and
// the current scope commit, after the variables are written and before the locks
// are released. It must be quick, and must neither wait nor panic.
func OnCommit(tx *stm.Tx, action func()) {
	h := holderOf(tx)
	n := len(h.onCommit)
	h.onCommit = append(h.onCommit, action)
	if tx.InScope() {
		tx.OnUndo(func() { h.onCommit = stm.Truncate(h.onCommit, n) })
	}
}

func (h *Holder) newLock(id uint64) *lock {
	l := h.spare
	if l == nil {
		return &lock{id: id}
	}
	h.spare, l.next, l.id = l.next, nil, id
	h.spares--
	return l
}

// Parked implements stm.Claims.
func (h *Holder) Parked(asleep bool) {
	if h.wanted == nil {
		h.parked.Store(asleep)
	}
}

// Watch implements stm.Claims. The locks are still held, so nothing that the
// attempt saw has changed yet.
func (h *Holder) Watch() {
	for _, l := range h.held {
		c := changeOf(l.id)
		h.tx.Watch(changeAt{c, c.count.Load()})
	}
}

// Release implements stm.Claims.
func (h *Holder) Release(committed bool) {
	if committed {
		for _, action := range h.onCommit {
			action()
		}
	}
	for _, l := range h.held {
		s := shardOf(l.id)
		perturb.Point()
		s.mu.Lock()
		at := indexOf(l.holders, h)
		var changed *change
		if committed && l.holders[at].mode&Commuting != 0 {
			changed = changeOf(l.id)
			changed.count.Add(1)
		}
		l.holders = slices.Delete(l.holders, at, at+1)
		h.settle(s, l)
		s.mu.Unlock()
		if changed != nil {
			changed.signal.Broadcast()
		}
	}
	stm.Recycle(&h.held)
	stm.Recycle(&h.onCommit)
	stm.Recycle(&h.locals)
}

// settle passes on, or removes, a lock that h has just left.
func (h *Holder) settle(s *shard, l *lock) {
	if len(l.waiters) > 0 {
		l.handOver()
	} else if len(l.holders) == 0 {
		if s.remove(l); h.spares < spareLimit {
			h.spare, l.next = l, h.spare
			h.spares++
		}
	}
}

// Pending reports whether a commit has actions to run.
func (h *Holder) Pending() bool { return len(h.onCommit) > 0 }
