package stm

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"weak"
)

// A Tx is listed once, at its first sleep, and stays listed through every reuse.
// Listing it for each sleep would make unrelated transactions share a lock. The
// list is weak, so that the pool can still let a Tx go.

// nap is what a transaction shows of itself while it sleeps.
type nap struct {
	// mu guards on. While on is set the transaction cannot go on without mu, so its
	// holder may also read ctx, peer, visits.open and whatever on refers to. Rank: leaf.
	mu     sync.Mutex
	on     fmt.Stringer
	listed bool // belongs to the transaction
}

var roster struct {
	// mu guards the rest. Rank: leaf.
	mu      sync.Mutex
	all     []weak.Pointer[Tx]
	pruneAt int
}

// announce says what tx is about to sleep on, or with nil that it has woken.
func (tx *Tx) announce(on fmt.Stringer) {
	if !tx.nap.listed {
		tx.enlist()
	}
	tx.nap.mu.Lock()
	tx.nap.on = on
	tx.nap.mu.Unlock()
}

func (tx *Tx) enlist() {
	tx.nap.listed = true
	entry := weak.Make(tx)
	roster.mu.Lock()
	defer roster.mu.Unlock()
	if len(roster.all) >= roster.pruneAt {
		roster.all = slices.DeleteFunc(roster.all, func(p weak.Pointer[Tx]) bool { return p.Value() == nil })
		roster.pruneAt = 2*len(roster.all) + 64
	}
	roster.all = append(roster.all, entry)
}

// Sleeper describes a transaction that was found asleep.
type Sleeper[P any] struct {
	Context context.Context
	On      string
	Inside  []string // the gates it has entered, innermost last
	Peer    P
}

// Sleepers describes the process's sleeping transactions, each at a moment of its
// own. inspect is given each one's Peer, or nil, while it is held asleep, and must
// take no lock.
func Sleepers[P any](inspect func(Peer) P) (found []Sleeper[P]) {
	roster.mu.Lock()
	all := slices.Clone(roster.all)
	roster.mu.Unlock()
	for _, entry := range all {
		tx := entry.Value()
		if tx == nil {
			continue
		}
		tx.nap.mu.Lock()
		if tx.nap.on != nil {
			s := Sleeper[P]{Context: tx.ctx, On: tx.nap.on.String(), Peer: inspect(tx.peer)}
			for _, g := range tx.visits.open {
				s.Inside = append(s.Inside, g.name)
			}
			found = append(found, s)
		}
		tx.nap.mu.Unlock()
	}
	return found
}

type firmWait struct{}

func (firmWait) String() string { return "the outcome of its commit" }

// Subject is a Source that can say what it watches, without taking a lock.
type Subject interface{ Subject() string }

// Subject implements Subject.
func (g *Gate) Subject() string { return g.name }

type retryWait struct{ tx *Tx }

// namesShown keeps a Retry over a large structure to one line.
const namesShown = 8

func (w retryWait) String() string {
	var names []string
	fits := func(name string) bool {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
		return len(names) <= namesShown
	}
	for _, v := range w.tx.reads {
		if !fits(v.String()) {
			break
		}
	}
	for _, source := range w.tx.awaited {
		if s, ok := source.(Subject); ok && !fits(s.Subject()) {
			break
		}
	}
	if len(names) == 0 {
		return "Retry"
	}
	if len(names) > namesShown {
		names = append(names[:namesShown], "others")
	}
	return "Retry, for a change to " + strings.Join(names, " or ")
}
