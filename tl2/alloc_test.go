//go:build !race

package tl2_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
)

func TestWordSizedValuesDoNotAllocate(t *testing.T) {
	var n tl2.Var[int]
	var p tl2.Var[*int]
	var pair tl2.Var[struct{ a, b int16 }]
	ctx, target := t.Context(), new(int)
	var err error
	assert.Zero(t, testing.AllocsPerRun(200, func() {
		err = tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			p.Set(tx, target)
			pair.Set(tx, pair.Get(tx))
			return tx.Nested(func(tx *tl2.Tx) error { n.Set(tx, n.Get(tx)+1); return nil })
		})
		n.Store(n.Load() + 1)
	}))
	require.NoError(t, err)
	assert.Equal(t, 2*201, n.Load())
}

func TestWideTransactionsDoNotAllocate(t *testing.T) {
	for _, width := range []int{16, 17, 100, 5000} {
		vars, ctx := make([]tl2.Var[int], width), t.Context()
		increment := func() {
			require.NoError(t, tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				for i := range vars {
					vars[i].Set(tx, vars[i].Get(tx)+1)
				}
				return nil
			}))
		}
		assert.Zero(t, testing.AllocsPerRun(200, increment), "%d variables", width)
		assert.Equal(t, 201, vars[width-1].Load())
	}
}
