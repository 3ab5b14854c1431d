package locks

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/transactors/transactors/internal/stm"
)

// A transaction that must wait for a lock looks for three kinds of trouble.
//
//   - A cycle of transactions that each wait for the next one's lock. The youngest
//     is evicted. Whoever closes a cycle finds it, since waits begin under graph.
//   - A holder in the way that depends on the waiter, so cannot commit first. It is evicted.
//   - A holder that stays parked, in a receive, a queue or its commit. Nothing says
//     whom that waits for, and it may be the waiter. It is evicted after a grace that
//     doubles each time, so an honest long wait is disturbed only a few times. The grace
//     spans its sleeps: if each began a new one, a holder that polls would stay for ever.
//
// If the waiter depends on the one evicted, both run again and may well meet the
// same way. That counts towards ErrConflict.

const (
	firstGrace   = time.Millisecond
	maxDoublings = 16
	// yields is how often a waiter tries again before it queues. Most locks are held
	// for less time than it takes to sleep and be woken.
	yields = 3
)

// graph guards who waits for what. Rank: before any shard's lock.
var graph sync.Mutex

type waiting struct {
	*Holder
	Request
	senders, dependants map[*stm.Tx]bool
	watched             map[*Holder]time.Time // when each was first seen parked
	reviews             int
}

func (w *waiting) String() string { return "a lock of " + w.Of.String() }

// await is Acquire when the lock is not free.
func (h *Holder) await(r Request) {
	tx := h.tx
	for range yields {
		if runtime.Gosched(); h.tryAcquire(r, false) {
			return
		}
	}
	h.age.Store(tx.Age())
	if h.tryAcquire(r, true) {
		return
	}
	tx.WaiveLease(true)
	w := &waiting{Holder: h, Request: r}
	var verdict stm.Verdict
	for verdict.Outcome == 0 {
		w.senders, w.dependants = tx.Relations()
		granted, recheck := w.review()
		if granted {
			break
		}
		timer := time.NewTimer(recheck)
		verdict = tx.Doze(w, timer.C)
		timer.Stop()
	}
	h.stopWaiting()
	tx.WaiveLease(false)
	if verdict.Outcome != 0 {
		tx.Unwind(verdict)
	}
	tx.Rouse()
}

// tryAcquire takes the lock if it can, and otherwise queues if told to.
func (h *Holder) tryAcquire(r Request, queue bool) bool {
	if queue {
		graph.Lock()
		defer graph.Unlock()
	}
	s, want := shardOf(r.ID), grant{h, r.Mode}
	s.mu.Lock()
	defer s.mu.Unlock()
	l := s.find(r.ID)
	if l == nil {
		l = h.newLock(r.ID)
		s.add(l)
	}
	at := len(l.waiters)
	for queue && at > 0 && l.waiters[at-1].holder.age.Load() > h.age.Load() {
		at--
	}
	if !l.blockers(want, l.waiters[:at], nil) {
		if l.give(want) {
			h.held = append(h.held, l)
		}
		return true
	}
	if queue {
		h.wanted, h.upgrading = l, indexOf(l.holders, h) >= 0
		l.waiters = slices.Insert(l.waiters, at, want)
	}
	return false
}

// stopWaiting leaves the queue, or notes the lock if it has been handed over.
func (h *Holder) stopWaiting() {
	graph.Lock()
	defer graph.Unlock()
	l := h.wanted
	h.wanted = nil
	s := shardOf(l.id)
	s.mu.Lock()
	defer s.mu.Unlock()
	if at := indexOf(l.waiters, h); at >= 0 {
		l.waiters = slices.Delete(l.waiters, at, at+1)
		h.settle(s, l)
	} else if !h.upgrading {
		h.held = append(h.held, l)
	}
}

// eachBlocker calls visit, under the shard's lock, for each that h waits for. It
// reports whether h is still waiting. It needs graph.
func (h *Holder) eachBlocker(visit func(other *Holder, holds bool)) bool {
	l := h.wanted
	if l == nil {
		return false
	}
	s := shardOf(l.id)
	s.mu.Lock()
	defer s.mu.Unlock()
	at := indexOf(l.waiters, h)
	if at >= 0 {
		l.blockers(l.waiters[at], l.waiters[:at], func(other *Holder, holds bool) bool {
			visit(other, holds)
			return true
		})
	}
	return at >= 0
}

// review evicts whoever must go, and says when to look again.
func (w *waiting) review() (granted bool, recheck time.Duration) {
	graph.Lock()
	defer graph.Unlock()
	now, before := time.Now(), w.watched
	w.watched, recheck = nil, firstGrace<<min(w.reviews/4, 7)
	w.reviews++
	waiting := w.eachBlocker(func(other *Holder, holds bool) {
		if !holds || other.doomed() {
			return
		}
		if age := other.age.Load(); w.dependants[other.tx] || w.Eager && (age == 0 || age > w.age.Load()) {
			w.evict(other)
			return
		}
		since, seen := before[other]
		if other.parked.Load() {
			if !seen {
				since, seen = now, true
			}
			left := w.grace(other) - now.Sub(since)
			if left <= 0 {
				w.evict(other)
				return
			}
			recheck = min(recheck, left)
		}
		if seen {
			if w.watched == nil {
				w.watched = make(map[*Holder]time.Time)
			}
			w.watched[other] = since
		}
	})
	// One that holds nothing can be in a cycle too, by being ahead in a queue.
	for waiting && !w.doomed() {
		cycle := w.pathTo(w.Holder, make(map[*Holder]bool))
		if cycle == nil {
			break
		}
		w.evict(slices.MaxFunc(cycle, func(a, b *Holder) int { return cmp.Compare(a.age.Load(), b.age.Load()) }))
	}
	return !waiting, recheck
}

// grace is how long other may stay parked. Two that wait for each other on different machines
// would evict each other at the same instant, every time, so the younger waits longer.
func (w *waiting) grace(other *Holder) time.Duration {
	doublings := min(other.tx.Evictions(), maxDoublings)
	if age, own := other.age.Load(), w.tx.Evictions(); own > 0 && age != 0 && age < w.age.Load() {
		doublings = max(doublings, min(own, maxDoublings)) + 3
	}
	return firstGrace << doublings
}

func (h *Holder) doomed() bool {
	_, doomed := h.tx.Doomed()
	return doomed
}

// pathTo returns waiters that lead from h to goal, h among them, or nil. Each is
// pinned by graph, since it must take that to stop waiting.
func (h *Holder) pathTo(goal *Holder, seen map[*Holder]bool) []*Holder {
	var next []*Holder
	h.eachBlocker(func(other *Holder, _ bool) {
		if other.wanted != nil && !seen[other] && !other.doomed() {
			seen[other], next = true, append(next, other)
		}
	})
	if slices.Contains(next, goal) {
		return []*Holder{h}
	}
	for _, other := range next {
		if path := other.pathTo(goal, seen); path != nil {
			return append(path, h)
		}
	}
	return nil
}

func (w *waiting) evict(victim *Holder) {
	var fatal error // for this victim only: the next may be a bystander
	if w.senders[victim.tx] && victim != w.Holder {
		if mine, theirs := w.tx.CountDeadlock(), victim.tx.CountDeadlock(); mine || theirs {
			fatal = fmt.Errorf("%w: they must commit together, but one holds %v that another needs; "+
				"let only one of them use that key, or use Call in place of Request", stm.ErrConflict, w)
			w.tx.Evict(fatal)
		}
	}
	victim.tx.Evict(fatal)
}
