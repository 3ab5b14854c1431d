package boost

import (
	"sync/atomic"

	"github.com/transactors/transactors/internal/locks"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

var counterName = label("a boost.Counter")

// Counter is a sum whose additions commute: any number of open transactions can add
// to it, even the members of one cluster. The zero Counter is 0.
type Counter struct{ sum atomic.Int64 }

// Add adds delta.
func (c *Counter) Add(tx *tl2.Tx, delta int64) {
	lockWhole(tx, c, &counterName, locks.Commuting, false)
	c.sum.Add(delta)
	(*stm.Tx)(tx).OnUndo(func() { c.sum.Add(-delta) })
}

// Get returns the sum. It waits for the other transactions that have added to end.
func (c *Counter) Get(tx *tl2.Tx) int64 {
	lockWhole(tx, c, &counterName, locks.Shared, false)
	return c.sum.Load()
}
