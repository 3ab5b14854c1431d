package transactor_test

import (
	"errors"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cluster"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestRequestsRunInParallelAndCommitWithTheirCaller(t *testing.T) {
	each(t, map[string]error{"commit": nil, "abort": errRefused}, func(r *rig, outcome error) {
		var mine tl2.Var[int]
		var its [2]tl2.Var[int]
		var both sync.WaitGroup
		both.Add(2)
		s := r.serve(func(tx *tl2.Tx, i int) (int, error) {
			both.Done()
			both.Wait()
			return add(tx, &its[i], 1) + mine.Get(tx), nil
		}, transactor.WithConcurrency(2))
		end := r.leaveOpen(func(tx *tl2.Tx) error {
			mine.Set(tx, 10)
			for _, f := range []*transactor.Future[int]{s.Request(tx, 0), s.Request(tx, 1)} {
				n, err := f.Wait(tx)
				require.NoError(r, err)
				assert.Equal(r, 1, n, "the handler does not see its caller's writes")
			}
			return nil
		})
		sum := func() int { return mine.Load() + its[0].Load() + its[1].Load() }
		assert.Zero(r, sum())
		end(outcome)
		assert.Equal(r, map[error]int{nil: 12}[outcome], sum())
		r.wantDead()
	})
}

func TestAHandlersConflictRunsItsCallerAgain(t *testing.T) {
	bubble(t, func(r *rig) {
		s, v := r.counter()
		require.NoError(r, errors.Join(testkit.All(6, func(int) (err error) {
			for i := 0; i < 50 && err == nil; i++ {
				err = tl2.Atomically(r.ctx, await(s, 1))
			}
			return err
		})...))
		assert.Equal(r, 300, v.Load())
		r.wantDead()
	})
}

func TestTwoRequestsThatUpdateOneVariableConflict(t *testing.T) {
	bubble(t, func(r *rig) {
		s, v := r.counter()
		err := tl2.Atomically(r.ctx, func(tx *tl2.Tx) error { return errors.Join(await(s, 1)(tx), await(s, 1)(tx)) })
		require.ErrorIs(r, err, cluster.ErrConflict)
		r.wantDead()
		assert.Zero(r, v.Load())
	})
}

func TestAHandlersVetoComesOutOfTheCallersAtomically(t *testing.T) {
	each(t, failures, func(r *rig, fail func() error) {
		s := r.serve(func(tx *tl2.Tx, _ int) (int, error) { tx.OnPrepare(fail); return 0, nil })
		relay := r.serve(func(tx *tl2.Tx, n int) (int, error) { return s.Request(tx, n).Wait(tx) })
		require.ErrorIs(r, tl2.Atomically(r.ctx, await(s, 0)), errRefused)
		require.ErrorIs(r, tl2.Atomically(r.ctx, await(relay, 0)), errRefused)
		r.wantDead()
		r.commit(request(s, 0))
		r.wantDead(errRefused)
	})
}

func TestARequestNeverWaitedForCommitsAfterItsCaller(t *testing.T) {
	bubble(t, func(r *rig) {
		s, v := r.counter()
		r.leaveOpen(request(s, 10))(errRefused)
		end := r.leaveOpen(request(s, 1))
		assert.Zero(r, v.Load())
		end(nil)
		assert.Equal(r, 1, v.Load())
		r.wantDead()
	})
}

func TestAFailureThatNobodyWaitsForIsADeadLetter(t *testing.T) {
	each(t, failures, func(r *rig, fail func() error) {
		r.commit(request(r.serve(func(*tl2.Tx, int) (int, error) { return 0, fail() }), 0))
		r.wantDead(errRefused)
	})
}

func TestGoexitInARequestHandlerReachesTheCallerAsAnError(t *testing.T) {
	bubble(t, func(r *rig) {
		s := r.serve(func(*tl2.Tx, int) (int, error) { runtime.Goexit(); return 0, nil })
		assert.ErrorContains(r, tl2.Atomically(r.ctx, await(s, 0)), "Goexit")
	})
}

func TestAFutureKeepsItsAnswerThroughRepeatedAndRolledBackWaits(t *testing.T) {
	bubble(t, func(r *rig) {
		s, v := r.counter()
		r.commit(func(tx *tl2.Tx) error {
			f := s.Request(tx, 3)
			for _, outcome := range []error{errRefused, nil, errRefused, nil} {
				assert.Equal(r, outcome, tx.Nested(func(tx *tl2.Tx) error {
					n, err := f.Wait(tx)
					assert.NoError(r, err)
					assert.Equal(r, 3, n)
					return outcome
				}))
			}
			return nil
		})
		assert.Equal(r, 3, v.Load())
	})
}

func TestARequestGoesWithItsScope(t *testing.T) {
	each(t, map[string]bool{"answered": true, "not answered": false}, func(r *rig, answered bool) {
		s, v := r.counter()
		r.commit(func(tx *tl2.Tx) error {
			var f *transactor.Future[int]
			_ = tx.Nested(func(tx *tl2.Tx) error {
				if f = s.Request(tx, 1); answered {
					_, _ = f.Wait(tx)
				}
				return errRefused
			})
			_, err := f.Wait(tx)
			assert.ErrorContains(r, err, "rolled back")
			return nil
		})
		r.wantDead()
		assert.Zero(r, v.Load())
	})
}
