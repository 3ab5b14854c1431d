package rendezvous_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cluster"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/rendezvous"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func newRendezvous(t *testing.T, s *transactor.System, parties int) *rendezvous.Rendezvous[int] {
	r, err := rendezvous.New[int](s, parties)
	require.NoError(t, err)
	return r
}

// swap gives value, and adds what it gets to got.
func swap(r *rendezvous.Rendezvous[int], value int, got *tl2.Var[[]int]) func(*tl2.Tx) error {
	return func(tx *tl2.Tx) error {
		others, err := r.Swap(tx, value)
		got.Set(tx, slices.Concat(got.Get(tx), others))
		return err
	}
}

func TestEachPartyGetsTheOthersValuesInOrderOfArrival(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T, s *transactor.System) {
		r := newRendezvous(t, s, 3)
		var got [3]tl2.Var[[]int]
		for base := 0; base <= 10; base += 10 {
			a, b := start(ctx, swap(r, base, &got[0])), start(ctx, swap(r, base+1, &got[1]))
			require.NoError(t, errors.Join(tl2.Atomically(ctx, swap(r, base+2, &got[2])), a(), b()))
		}
		assert.Equal(t, [][]int{{1, 2, 11, 12}, {0, 2, 10, 12}, {0, 1, 10, 11}},
			[][]int{got[0].Load(), got[1].Load(), got[2].Load()})
		require.NoError(t, tl2.Atomically(ctx, swap(newRendezvous(t, s, 1), 5, &got[0])))
		assert.Len(t, got[0].Load(), 4, "a lone party gets nothing")
	})
}

func TestOneTransactionSwapsTwice(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T, s *transactor.System) {
		r := newRendezvous(t, s, 2)
		var got [2]tl2.Var[[]int]
		require.NoError(t, errors.Join(testkit.All(2, func(i int) error {
			return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				return errors.Join(swap(r, i, &got[i])(tx), swap(r, i+10, &got[i])(tx))
			})
		})...))
		assert.Equal(t, [][]int{{1, 11}, {0, 10}}, [][]int{got[0].Load(), got[1].Load()})
	})
}

func TestACrowdPairsOffMutuallyDespiteAborts(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T, s *transactor.System) {
		r, got := newRendezvous(t, s, 2), make([]tl2.Var[[]int], 200)
		require.NoError(t, errors.Join(testkit.All(len(got), func(i int) error {
			if i%3 == 0 {
				assert.ErrorIs(t, tl2.Atomically(ctx, func(tx *tl2.Tx) error {
					return errors.Join(swap(r, -1, &got[i])(tx), errRefused)
				}), errRefused)
			}
			return tl2.Atomically(ctx, swap(r, i, &got[i]))
		})...))
		for i := range got {
			assert.Equal(t, []int{i}, got[got[i].Load()[0]].Load())
		}
	})
}

func TestTheValueOfAPartyThatQuitsIsNotKept(t *testing.T) {
	for name, quit := range quitters {
		t.Run(name, func(t *testing.T) {
			bubble(t, func(ctx context.Context, t *testing.T, s *transactor.System) {
				r := newRendezvous(t, s, 2)
				var a, b tl2.Var[[]int]
				stayer := start(ctx, swap(r, 1, &a))
				got, want := quit(ctx, swap(r, -1, &b))
				require.ErrorIs(t, got, want)
				require.NoError(t, errors.Join(tl2.Atomically(ctx, swap(r, 2, &b)), stayer()))
				assert.Equal(t, [][]int{{2}, {1}}, [][]int{a.Load(), b.Load()})
			})
		})
	}
}

func TestSwappersThatUpdateOneVariableConflict(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T, s *transactor.System) {
		r := newRendezvous(t, s, 2)
		var shared tl2.Var[[]int]
		for _, err := range testkit.All(2, func(i int) error { return tl2.Atomically(ctx, swap(r, i, &shared)) }) {
			assert.ErrorIs(t, err, cluster.ErrConflict)
		}
	})
}

func TestShutdownReleasesAParkedSwapper(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T, s *transactor.System) {
		parked := start(ctx, swap(newRendezvous(t, s, 2), 1, new(tl2.Var[[]int])))
		require.NoError(t, s.Shutdown(ctx))
		assert.ErrorIs(t, parked(), transactor.ErrStopped)
	})
}

func TestBadInputIsNamed(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T, s *transactor.System) {
		_, err := rendezvous.New[int](s, 0)
		require.ErrorContains(t, err, "rendezvous: the number of parties must be at least 1")
		_, err = rendezvous.New[int](nil, 1)
		require.ErrorContains(t, err, "system is nil")
		r, q := newRendezvous(t, s, 1), rendezvous.NewSyncQueue[int]()
		require.NoError(t, s.Shutdown(ctx))
		_, err = rendezvous.New[int](s, 1)
		require.ErrorIs(t, err, transactor.ErrStopped)
		finished, err := tl2.Compute(ctx, func(tx *tl2.Tx) (*tl2.Tx, error) { return tx, nil })
		require.NoError(t, err)
		for want, tx := range map[string]*tl2.Tx{"transaction is nil": nil, "has finished": finished} {
			_, err = r.Swap(tx, 0)
			require.ErrorContains(t, err, want)
			_, err = q.Take(tx)
			require.ErrorContains(t, err, want)
			assert.ErrorContains(t, q.Put(tx, 0), want)
		}
	})
}
