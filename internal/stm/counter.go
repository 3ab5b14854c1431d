package stm

import (
	"sync/atomic"

	"github.com/transactors/transactors/internal/park"
)

// Counter counts events that a Retry can wait for. The zero value is ready.
type Counter struct {
	count atomic.Uint64
	added park.Signal
}

// Add counts an event, and returns a Source that changes at the next.
func (c *Counter) Add() Source {
	count := c.count.Add(1)
	c.added.Broadcast()
	return counterAt{c, count}
}

type counterAt struct {
	counter *Counter
	count   uint64
}

func (s counterAt) Signal() *park.Signal { return &s.counter.added }

func (s counterAt) Changed() bool { return s.counter.count.Load() != s.count }
