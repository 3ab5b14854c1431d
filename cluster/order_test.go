package cluster_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cluster"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
)

func TestWritesAreAppliedWithReadersFirst(t *testing.T) {
	for updater := range 3 {
		var x tl2.Var[int]
		require.NoError(t, errors.Join(make(ring, 3).run(testkit.Context(t), func(tx *tl2.Tx, i int) error {
			switch i {
			case updater:
				x.Set(tx, x.Get(tx)+1)
			case (updater + 1) % 3:
				x.Set(tx, 100)
			}
			return nil
		})...))
		require.Equal(t, 100, x.Load())
	}
}

func TestMemberThatOnlyReadsIsValidated(t *testing.T) {
	var x tl2.Var[int]
	var seen []int
	require.NoError(t, errors.Join(make(ring, 2).run(testkit.Context(t), func(tx *tl2.Tx, i int) error {
		if i == 0 {
			if seen = append(seen, x.Get(tx)); len(seen) == 1 {
				x.Store(1)
			}
		}
		return nil
	})...))
	require.Equal(t, []int{0, 1}, seen)
}

func TestClusterWithNoOrderFailsAtTheEighthTry(t *testing.T) {
	x := tl2.NewNamedVar("balance", 0)
	var attempts [3]int
	for _, err := range make(ring, 3).run(testkit.Context(t), func(tx *tl2.Tx, i int) error {
		if attempts[i]++; i < 2 {
			x.Set(tx, x.Get(tx)+1)
		}
		return nil
	}) {
		require.ErrorIs(t, err, cluster.ErrConflict)
		require.ErrorContains(t, err, "balance")
		require.ErrorContains(t, err, "use Call")
		require.ErrorContains(t, err, "service's Send")
	}
	require.Equal(t, [3]int{8, 8, 8}, attempts)
	require.Zero(t, x.Load())
}

func TestOtherAbortsDoNotResetTheConflictCount(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var x tl2.Var[int]
		r := make(ring, 2)
		update := func(tx *tl2.Tx, i int) error { x.Set(tx, x.Get(tx)+1); return r.join(tx, i) }
		stayer := start(ctx, func(tx *tl2.Tx) error { return update(tx, 0) })
		// Each partner has no order once, and then aborts the stayer by giving up.
		partners := 0
		err := errRefused
		for ; errors.Is(err, errRefused) && partners < 20; partners++ {
			attempts := 0
			err = tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				attempts++
				if err := update(tx, 1); err != nil || attempts == 1 {
					return err
				}
				synctest.Wait()
				return errRefused
			})
		}
		require.ErrorIs(t, err, cluster.ErrConflict)
		require.ErrorIs(t, stayer(), cluster.ErrConflict)
		require.Equal(t, 8, partners)
	})
}
