package tl2

import (
	"context"
	"unsafe"

	"github.com/transactors/transactors/internal/stm"
)

// ErrOutcomeUnknown is returned by [Atomically] when the context ended while an
// outside resource had not yet said whether it committed. The transaction's
// variables stay locked until it does, and its handlers run then. A transaction
// of variables and messages alone never returns it.
var ErrOutcomeUnknown = stm.ErrOutcomeUnknown

// Atomically runs body as a transaction, again after each conflict, and returns
// nil exactly when it committed.
//
// If body returns an error, panics or calls [runtime.Goexit], or ctx ends, the
// transaction is rolled back and that error, panic or exit passes on unchanged.
// An attempt that has lost a conflict is ended by a panic that Atomically
// recovers; a body that recovers it first still cannot commit that attempt.
//
// A call inside another transaction's body starts an unrelated transaction: use
// [Tx.Nested] to nest.
func Atomically(ctx context.Context, body func(*Tx) error) error {
	return stm.Run(ctx, engineBody(body))
}

// engineBody relabels a body: a *Tx is a *stm.Tx. Wrapping it in a closure would
// put one more frame in the way of every call, and of every unwinding.
func engineBody(body func(*Tx) error) func(*stm.Tx) error {
	return *(*func(*stm.Tx) error)(unsafe.Pointer(&body))
}

// Compute is [Atomically] for a body that returns a value. It returns the value
// of the attempt that committed, or the zero value and an error.
func Compute[T any](ctx context.Context, body func(*Tx) (T, error)) (T, error) {
	var result, zero T
	if body == nil {
		return zero, stm.ErrNilBody
	}
	err := stm.Run(ctx, func(tx *stm.Tx) (err error) {
		result, err = body((*Tx)(tx))
		return err
	})
	if err != nil {
		return zero, err
	}
	return result, nil
}
