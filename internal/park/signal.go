package park

import (
	"sync"
	"sync/atomic"

	"github.com/transactors/transactors/internal/perturb"
)

// Signal wakes everyone who watches something. The zero value is ready.
//
// A watcher joins and then checks its condition; a changer changes and then
// broadcasts. One of the two always sees the other.
type Signal struct {
	// mu guards watchers. Rank: leaf.
	mu       sync.Mutex
	watchers List
	watched  atomic.Bool
}

// Join makes every Broadcast wake w until it leaves.
func (s *Signal) Join(w *Waiter) {
	perturb.Point()
	s.mu.Lock()
	s.watchers.Push(w)
	s.watched.Store(true)
	s.mu.Unlock()
	perturb.Point()
}

// Leave undoes Join.
func (s *Signal) Leave(w *Waiter) {
	s.mu.Lock()
	s.watchers.Remove(w)
	if s.watchers.head == nil {
		s.watched.Store(false)
	}
	s.mu.Unlock()
}

// Watched reports whether anyone has joined.
func (s *Signal) Watched() bool { return s.watched.Load() }

// Broadcast wakes every watcher.
func (s *Signal) Broadcast() {
	if s.watched.Load() {
		s.wake()
	}
}

func (s *Signal) wake() {
	perturb.Point()
	s.mu.Lock()
	for w := s.watchers.head; w != nil; w = w.next {
		w.Parker.Wake()
	}
	s.mu.Unlock()
}
