package rendezvous_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cluster"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/rendezvous"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// put gives value and take gets one. Each adds it to v.
func put(q *rendezvous.SyncQueue[int], value int, v *tl2.Var[int]) func(*tl2.Tx) error {
	return func(tx *tl2.Tx) error {
		v.Set(tx, v.Get(tx)+value)
		return q.Put(tx, value)
	}
}

func take(q *rendezvous.SyncQueue[int], v *tl2.Var[int]) func(*tl2.Tx) error {
	return func(tx *tl2.Tx) error {
		value, err := q.Take(tx)
		v.Set(tx, v.Get(tx)+value)
		return err
	}
}

func TestAHandoverNeedsBothSidesToCommit(t *testing.T) {
	for name, quit := range quitters {
		for quitter, side := range []string{"the putter ", "the taker "} {
			t.Run(side+name, func(t *testing.T) {
				bubble(t, func(ctx context.Context, t *testing.T, _ *transactor.System) {
					q := rendezvous.NewSyncQueue[int]()
					var given, taken tl2.Var[int]
					sides := []func(*tl2.Tx) error{put(q, 7, &given), take(q, &taken)}
					stayer := start(ctx, sides[1-quitter])
					got, want := quit(ctx, sides[quitter])
					require.ErrorIs(t, got, want)
					synctest.Wait()
					assert.Zero(t, given.Load()+taken.Load())
					require.NoError(t, errors.Join(tl2.Atomically(ctx, sides[quitter]), stayer()))
					assert.Equal(t, []int{7, 7}, []int{given.Load(), taken.Load()})
				})
			})
		}
	}
}

func TestEachTakerCommitsWithThePutterOfItsValue(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T, _ *transactor.System) {
		const pairs, each = 4, 100
		q := rendezvous.NewSyncQueue[int]()
		var given, taken [pairs * each]tl2.Var[bool]
		require.NoError(t, errors.Join(testkit.All(2*pairs, func(who int) error {
			random := rand.New(rand.NewPCG(1, uint64(who)))
			for done := 0; done < each; {
				value, err := tl2.Compute(ctx, func(tx *tl2.Tx) (value int, err error) {
					if who < pairs {
						value = who*each + done
						given[value].Set(tx, true)
						err = q.Put(tx, value)
					} else {
						value, err = q.Take(tx)
						taken[value].Set(tx, true)
					}
					if err == nil && random.IntN(8) == 0 {
						err = errRefused
					}
					return value, err
				})
				if err == nil {
					done++
					assert.True(t, given[value].Load() && taken[value].Load())
				} else if !errors.Is(err, errRefused) {
					return err
				}
			}
			return nil
		})...))
	})
}

func TestOneTransactionPutsTwiceAndACancelledOfferIsGone(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T, _ *transactor.System) {
		q := rendezvous.NewSyncQueue[int]()
		var given, a, b tl2.Var[int]
		short, cancel := context.WithCancel(ctx)
		cancelled := start(short, put(q, 100, &given))
		cancel()
		require.ErrorIs(t, cancelled(), context.Canceled)
		putter := start(ctx, func(tx *tl2.Tx) error { return errors.Join(put(q, 1, &given)(tx), put(q, 2, &given)(tx)) })
		first := start(ctx, take(q, &a))
		assert.Zero(t, a.Load())
		require.NoError(t, errors.Join(tl2.Atomically(ctx, take(q, &b)), first(), putter()))
		assert.Equal(t, []int{3, 1, 2}, []int{given.Load(), a.Load(), b.Load()})
	})
}

func TestAPutterAndTakerThatUpdateOneVariableConflict(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T, _ *transactor.System) {
		q := rendezvous.NewSyncQueue[int]()
		var shared tl2.Var[int]
		putter := start(ctx, put(q, 1, &shared))
		require.ErrorIs(t, tl2.Atomically(ctx, take(q, &shared)), cluster.ErrConflict)
		assert.ErrorIs(t, putter(), cluster.ErrConflict)
	})
}
