package barrier_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/barrier"
	"github.com/transactors/transactors/cluster"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func newBarrier(t *testing.T, s *transactor.System, parties int) *barrier.Barrier {
	b, err := barrier.New(s, parties)
	require.NoError(t, err)
	return b
}

// count passes b and adds one to v.
func count(b *barrier.Barrier, v *tl2.Var[int]) func(*tl2.Tx) error {
	return func(tx *tl2.Tx) error {
		v.Set(tx, v.Get(tx)+1)
		return b.Await(tx)
	}
}

func TestEveryRoundCommitsAsOne(t *testing.T) {
	for _, c := range []struct{ parties, passes int }{{1, 1}, {1, 2}, {2, 1}, {5, 1}, {2, 2}, {4, 3}} {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) {
			bubble(t, func(ctx context.Context, t *testing.T, s *transactor.System) {
				const rounds = 100
				b, counts := newBarrier(t, s, c.parties), make([]tl2.Var[int], c.parties)
				require.NoError(t, errors.Join(testkit.All(c.parties, func(i int) error {
					random := rand.New(rand.NewPCG(1, uint64(i)))
					for done := 0; done < rounds; {
						err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
							for range c.passes {
								if err := count(b, &counts[i])(tx); err != nil {
									return err
								}
								if random.IntN(20) == 0 {
									return errRefused
								}
							}
							return nil
						})
						if err == nil {
							done++
							assert.Equal(t, done*c.passes, counts[(i+1)%c.parties].Load())
						} else if !errors.Is(err, errRefused) {
							return err
						}
					}
					return nil
				})...))
			})
		})
	}
}

func TestMoreGoroutinesThanPartiesPassInFullRounds(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T, s *transactor.System) {
		b := newBarrier(t, s, 3)
		var passed atomic.Int64
		arrive := func() {
			assert.NoError(t, tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				tx.AfterCommit(func() { passed.Add(1) })
				return b.Await(tx)
			}))
		}
		for range 101 {
			go arrive()
		}
		synctest.Wait()
		assert.EqualValues(t, 99, passed.Load())
		arrive()
		synctest.Wait()
		assert.EqualValues(t, 102, passed.Load())
	})
}

func TestTheOthersWaitForAReplacementWhenAPartyQuits(t *testing.T) {
	for name, quit := range quitters {
		t.Run(name, func(t *testing.T) {
			bubble(t, func(ctx context.Context, t *testing.T, s *transactor.System) {
				b := newBarrier(t, s, 3)
				var v [3]tl2.Var[int]
				first, second := start(ctx, count(b, &v[0])), start(ctx, count(b, &v[1]))
				got, want := quit(ctx, count(b, &v[2]))
				require.ErrorIs(t, got, want)
				synctest.Wait()
				assert.Zero(t, v[0].Load()+v[1].Load()+v[2].Load())
				require.NoError(t, errors.Join(tl2.Atomically(ctx, count(b, &v[2])), first(), second()))
				assert.Equal(t, []int{1, 1, 1}, []int{v[0].Load(), v[1].Load(), v[2].Load()})
			})
		})
	}
}

func TestAPartyCancelledWhileParkedDoesNotCount(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T, s *transactor.System) {
		b := newBarrier(t, s, 3)
		var v tl2.Var[int]
		short, cancel := context.WithCancel(ctx)
		first, quitter := start(ctx, count(b, &v)), start(short, b.Await)
		cancel()
		require.ErrorIs(t, quitter(), context.Canceled)
		second := start(ctx, b.Await)
		assert.Zero(t, v.Load())
		require.NoError(t, errors.Join(tl2.Atomically(ctx, b.Await), first(), second()))
		assert.Equal(t, 1, v.Load())
	})
}

func TestPartiesMeetInsideOneService(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T, s *transactor.System) {
		b := newBarrier(t, s, 3)
		service, err := transactor.Serve(s, func(tx *tl2.Tx, n int) (int, error) { return n, b.Await(tx) })
		require.NoError(t, err)
		assert.NoError(t, errors.Join(testkit.All(3, func(i int) error { _, err := service.Ask(ctx, i); return err })...))
	})
}

func TestPartiesThatUpdateOneVariableConflictAndTheBarrierLivesOn(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T, s *transactor.System) {
		b := newBarrier(t, s, 3)
		var v tl2.Var[int]
		for _, err := range testkit.All(3, func(int) error { return tl2.Atomically(ctx, count(b, &v)) }) {
			require.ErrorIs(t, err, cluster.ErrConflict)
		}
		assert.Zero(t, v.Load())
		assert.NoError(t, errors.Join(testkit.All(3, func(int) error { return tl2.Atomically(ctx, b.Await) })...))
	})
}

func TestShutdownReleasesPartiesParkedInARoundOrAtTheirCommit(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T, s *transactor.System) {
		b := newBarrier(t, s, 2)
		once := start(ctx, b.Await)
		twice := start(ctx, func(tx *tl2.Tx) error { return errors.Join(b.Await(tx), b.Await(tx)) })
		require.NoError(t, s.Shutdown(ctx))
		require.ErrorIs(t, once(), transactor.ErrStopped)
		require.ErrorIs(t, twice(), transactor.ErrStopped)
		assert.ErrorIs(t, tl2.Atomically(ctx, b.Await), transactor.ErrStopped)
	})
}

func TestBadInputIsNamed(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T, s *transactor.System) {
		for _, parties := range []int{0, -1} {
			_, err := barrier.New(s, parties)
			require.ErrorContains(t, err, "barrier: the number of parties must be at least 1")
		}
		_, err := barrier.New(nil, 1)
		require.ErrorContains(t, err, "system is nil")
		b := newBarrier(t, s, 1)
		require.ErrorContains(t, b.Await(nil), "transaction is nil")
		require.NoError(t, s.Shutdown(ctx))
		finished, err := tl2.Compute(ctx, func(tx *tl2.Tx) (*tl2.Tx, error) { return tx, nil })
		require.NoError(t, err)
		require.ErrorContains(t, b.Await(finished), "has finished")
		_, err = barrier.New(s, 1)
		assert.ErrorIs(t, err, transactor.ErrStopped)
	})
}
