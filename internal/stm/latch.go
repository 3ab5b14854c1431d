package stm

import (
	"sync/atomic"

	"github.com/transactors/transactors/internal/park"
)

// Latch is a Source that changes once. The zero value is ready.
type Latch struct {
	set    atomic.Bool
	signal park.Signal
}

// Set changes it.
func (l *Latch) Set() {
	l.set.Store(true)
	l.signal.Broadcast()
}

// Signal implements Source.
func (l *Latch) Signal() *park.Signal { return &l.signal }

// Changed reports whether Set has been called.
func (l *Latch) Changed() bool { return l.set.Load() }
