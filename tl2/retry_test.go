package tl2_test

import (
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
)

func TestRetryWakesOnWhatAnyBranchReadAndNothingElse(t *testing.T) {
	for changed := range 2 {
		synctest.Test(t, func(t *testing.T) {
			var vars [3]tl2.Var[bool]
			var attempts atomic.Int32
			taken := -1
			branch := func(i int) func(*tl2.Tx) error {
				return func(tx *tl2.Tx) error {
					if !vars[i].Get(tx) {
						tx.Retry()
					}
					taken = i
					return nil
				}
			}
			wait := start(t.Context(), func(tx *tl2.Tx) error {
				attempts.Add(1)
				return tx.OrElse(branch(0), branch(1))
			})
			synctest.Wait()
			vars[2].Store(true)
			require.ErrorIs(t, run(t, func(tx *tl2.Tx) error {
				vars[changed].Set(tx, true)
				tx.OnPrepare(func() error { return errRefused })
				return nil
			}), errRefused)
			synctest.Wait()
			assert.EqualValues(t, 1, attempts.Load())
			vars[changed].Store(true)
			require.NoError(t, wait())
			assert.Equal(t, changed, taken)
		})
	}
}

func TestRetryLosesNoWakeUp(t *testing.T) {
	const players, rounds = 4, 1000
	var turn tl2.Var[int]
	ctx := testkit.Context(t)
	errs := testkit.All(players, func(me int) (err error) {
		for i := 0; i < rounds && err == nil; i++ {
			err = tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				if turn.Get(tx)%players != me {
					tx.Retry()
				}
				turn.Set(tx, turn.Get(tx)+1)
				return nil
			})
		}
		return err
	})
	require.NoError(t, errors.Join(errs...))
	assert.Equal(t, players*rounds, turn.Load())
}
