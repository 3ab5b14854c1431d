package tl2

import (
	"context"

	"github.com/transactors/transactors/internal/stm"
)

// Tx is a running transaction. It is valid only inside the body it was passed
// to, on that goroutine.
//
// Using one that has finished is reported by an error or a panic. Under the race
// detector that is certain; in other builds the Tx may by then be serving
// another transaction.
type Tx stm.Tx

func (tx *Tx) engine() *stm.Tx { return (*stm.Tx)(tx) }

// Context returns the context given to [Atomically]. In a service's handler it
// also ends when the service stops, and when the transaction is over.
func (tx *Tx) Context() context.Context { return tx.engine().Context() }

// Retry rolls the transaction back, sleeps until something that it looked at
// changes, and runs it again. It does not return. Inside [Tx.OrElse] it moves on
// to the next branch instead.
func (tx *Tx) Retry() { tx.engine().Retry() }

// Nested runs body in a scope of its own. If body returns an error or panics,
// its writes, messages and handlers are rolled back and the transaction can go
// on. What it read stays read, since that decided the outcome.
func (tx *Tx) Nested(body func(*Tx) error) error {
	if body == nil {
		return stm.ErrNilBody
	}
	return tx.engine().Nested(engineBody(body))
}

// OrElse runs each branch as by [Tx.Nested] until one does not call [Tx.Retry],
// and returns that one's result. If all do, or there are none, OrElse retries,
// and wakes on a change to anything that any of them looked at.
func (tx *Tx) OrElse(branches ...func(*Tx) error) error {
	if err := tx.engine().Usable(); err != nil {
		return err
	}
	for _, branch := range branches {
		if branch == nil {
			return stm.ErrNilBody
		}
	}
	for _, branch := range branches {
		if retried, err := tx.engine().Try(engineBody(branch)); !retried {
			return err
		}
	}
	tx.Retry()
	return nil
}
