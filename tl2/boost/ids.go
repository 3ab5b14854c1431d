package boost

import (
	"sync/atomic"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// IDs gives out unique numbers, from 1. It never makes a transaction wait or
// conflict; the price is that those of rolled-back attempts are never used. The
// zero IDs is ready.
type IDs struct{ last atomic.Uint64 }

// Next returns a number that no other call returns.
func (g *IDs) Next(tx *tl2.Tx) uint64 {
	(*stm.Tx)(tx).Check()
	return g.last.Add(1)
}
