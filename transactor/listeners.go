package transactor

import (
	"maps"
	"slices"
	"sync"
)

// listeners is a set of callbacks, in order of subscription.
type listeners[F any] struct {
	// mu guards the rest. Rank: leaf.
	mu     sync.Mutex
	all    map[int]F
	next   int
	closed bool
}

// add reports false if the set is closed.
func (l *listeners[F]) add(f F) (remove func(), ok bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return func() {}, false
	}
	if l.all == nil {
		l.all = make(map[int]F)
	}
	id := l.next
	l.all[id] = f
	l.next++
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.all, id)
	}, true
}

func (l *listeners[F]) list() []F {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.ordered()
}

// close returns the callbacks, and lets go of them.
func (l *listeners[F]) close() []F {
	l.mu.Lock()
	defer l.mu.Unlock()
	all := l.ordered()
	l.all, l.closed = nil, true
	return all
}

func (l *listeners[F]) ordered() (all []F) {
	if len(l.all) == 0 {
		return nil
	}
	for _, id := range slices.Sorted(maps.Keys(l.all)) {
		all = append(all, l.all[id])
	}
	return all
}
