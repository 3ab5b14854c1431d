// Package barrier provides a cyclic barrier that works inside transactions.
//
// A barrier made of variables cannot: each party would have to see the others'
// writes before any had committed. This one is made of tentative messages.
package barrier

import (
	"context"

	"github.com/transactors/transactors/internal/rounds"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

var errUnmade = stm.Unmade("barrier: the barrier", "New")

// Barrier makes a fixed number of transactions wait for each other and commit as one.
type Barrier struct{ rounds *rounds.Coordinator[struct{}] }

// New starts a barrier for the given number of parties. It stops with s, or at Stop.
func New(s *transactor.System, parties int, opts ...transactor.Option) (*Barrier, error) {
	c, err := rounds.Start[struct{}](s, "barrier", parties, opts)
	if err != nil {
		return nil, err
	}
	return &Barrier{c}, nil
}

// Await waits in place until all parties have arrived. Their transactions then
// commit together: if one is rolled back, the others run again. Any goroutine can
// be a party, and one transaction may pass the barrier more than once.
//
// Parties that all update one variable have no serial order, and get
// cluster.ErrConflict.
func (b *Barrier) Await(tx *tl2.Tx) error {
	if b == nil || b.rounds == nil {
		return errUnmade
	}
	_, err := b.rounds.Meet(tx, struct{}{})
	return err
}

// Stop ends the barrier before its system does, and frees its goroutines. Parties
// that are waiting or come later get an error that wraps [transactor.ErrStopped].
// It returns an error only if ctx ends first, and the stop then goes on.
func (b *Barrier) Stop(ctx context.Context) error {
	if b == nil || b.rounds == nil {
		return errUnmade
	}
	return b.rounds.Stop(ctx)
}
