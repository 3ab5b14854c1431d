package tl2_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
)

func TestBadInputNamesItsCause(t *testing.T) {
	var v tl2.Var[int]
	var noContext context.Context
	retry := func(tx *tl2.Tx) error { tx.Retry(); return nil }
	require.ErrorContains(t, run(t, nil), "body is nil")
	_, err := tl2.Compute[int](t.Context(), nil)
	require.ErrorContains(t, err, "body is nil")
	require.ErrorContains(t, tl2.Atomically(noContext, retry), "context is nil")
	require.ErrorContains(t, tl2.Atomically(context.Background(), retry), "never wake")
	require.ErrorContains(t, run(t, func(tx *tl2.Tx) error { return tx.Nested(nil) }), "body is nil")
	require.ErrorContains(t, run(t, func(tx *tl2.Tx) error { return tx.OrElse(retry, nil) }), "body is nil")
	assert.PanicsWithError(t, "tl2: the transaction is nil", func() { v.Get(nil) })
	assert.PanicsWithError(t, "tl2: the handler is nil", func() {
		_ = run(t, func(tx *tl2.Tx) error { tx.OnPrepare(nil); return nil })
	})
}

func TestFinishedTransactionIsRefused(t *testing.T) {
	var v tl2.Var[int]
	var old *tl2.Tx
	require.NoError(t, run(t, func(tx *tl2.Tx) error { old = tx; return nil }))
	for _, use := range []func(){
		func() { v.Get(old) }, func() { v.Set(old, 1) }, old.Retry,
		func() { old.Context() }, func() { old.AfterCommit(func() {}) },
	} {
		assert.Contains(t, fmt.Sprint(endingOf(func() error { use(); return nil }).panicked), "has finished")
	}
	require.ErrorContains(t, old.Nested(func(*tl2.Tx) error { return nil }), "has finished")
	require.ErrorContains(t, old.OrElse(), "has finished")
}
