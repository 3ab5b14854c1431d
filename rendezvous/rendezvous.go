// Package rendezvous lets transactions exchange values and commit as one.
package rendezvous

import (
	"context"

	"github.com/transactors/transactors/internal/rounds"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

var errUnmade = stm.Unmade("rendezvous: the rendezvous", "New")

// Rendezvous is a cyclic barrier at which each party gives a value to the others.
type Rendezvous[T any] struct {
	rounds *rounds.Coordinator[T]
	alone  bool
}

// New starts a rendezvous for the given number of parties. It stops with s, or at Stop.
func New[T any](s *transactor.System, parties int, opts ...transactor.Option) (*Rendezvous[T], error) {
	c, err := rounds.Start[T](s, "rendezvous", parties, opts)
	if err != nil {
		return nil, err
	}
	return &Rendezvous[T]{rounds: c, alone: parties == 1}, nil
}

// Swap waits in place until all parties have arrived, and returns the other
// parties' values in order of arrival. Their transactions then commit together:
// if one is rolled back, the others run again.
//
// A [tl2.Tx.Retry] after Swap does not sleep but goes back to the rendezvous,
// since the next partners may bring other values.
func (r *Rendezvous[T]) Swap(tx *tl2.Tx, value T) ([]T, error) {
	if r == nil || r.rounds == nil {
		return nil, errUnmade
	}
	engine := (*stm.Tx)(tx)
	if err := engine.Usable(); err != nil {
		return nil, err
	}
	if !r.alone {
		engine.Watch(stm.Volatile{})
	}
	return r.rounds.Meet(tx, value)
}

// Stop ends the rendezvous before its system does, and frees its goroutines. Parties
// that are waiting or come later get an error that wraps [transactor.ErrStopped].
// It returns an error only if ctx ends first, and the stop then goes on.
func (r *Rendezvous[T]) Stop(ctx context.Context) error {
	if r == nil || r.rounds == nil {
		return errUnmade
	}
	return r.rounds.Stop(ctx)
}
