package boost

import (
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// Semaphore is a count of permits. Acquiring takes one at once, and gives it back on
// rollback; releasing adds one on commit. Neither conflicts with anything.
type Semaphore struct{ permits permits }

// NewSemaphore returns a semaphore with n permits. It panics if n is negative.
func NewSemaphore(n int) *Semaphore {
	checkCapacity("the number of permits", n, 0)
	return &Semaphore{permits{name: "a boost.Semaphore", free: n}}
}

// Acquire takes a permit, waiting in place for one. Of two transactions that both
// have permits and wait for more, one runs again.
func (s *Semaphore) Acquire(tx *tl2.Tx) { s.acquire((*stm.Tx)(tx), true) }

// TryAcquire takes a permit if one is free. That none was is not checked again at the
// commit; a [tl2.Tx.Retry] after it wakes when one is.
func (s *Semaphore) TryAcquire(tx *tl2.Tx) bool { return s.acquire((*stm.Tx)(tx), false) }

func (s *Semaphore) acquire(tx *stm.Tx, wait bool) bool {
	tx.Check()
	from, _ := s.permits.take(tx, wait, &s.permits.closed)
	tx.Extend() // to see what the releaser wrote
	return from != none
}

// Release adds a permit. The transaction itself can take it at once, and others
// when it commits.
func (s *Semaphore) Release(tx *tl2.Tx) {
	(*stm.Tx)(tx).Check()
	s.permits.give((*stm.Tx)(tx))
}
