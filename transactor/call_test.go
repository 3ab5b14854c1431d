package transactor_test

import (
	"context"
	"errors"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

func TestCallSharesTheCallersTransactionAcrossADiamond(t *testing.T) {
	bubble(t, func(r *rig) {
		bottom, v := r.counter()
		left, right := r.serve(bottom.Call), r.serve(bottom.Call)
		for _, outcome := range []error{errRefused, nil} {
			end := r.leaveOpen(func(tx *tl2.Tx) error {
				v.Set(tx, 100)
				a, errA := left.Call(tx, 1)
				b, errB := right.Call(tx, 10)
				assert.Equal(r, []int{101, 111, 111}, []int{a, b, v.Get(tx)})
				return errors.Join(errA, errB)
			})
			assert.Zero(r, v.Load())
			end(outcome)
		}
		assert.Equal(r, 111, v.Load())
	})
}

func TestCallsSeeOneSnapshot(t *testing.T) {
	bubble(t, func(r *rig) {
		a, _ := r.counter()
		b, _ := r.counter()
		require.NoError(r, errors.Join(testkit.All(6, func(int) (err error) {
			for i := 0; i < 200 && err == nil; i++ {
				err = tl2.Atomically(r.ctx, func(tx *tl2.Tx) error {
					x, errA := a.Call(tx, 1)
					runtime.Gosched()
					y, errB := b.Call(tx, -1)
					assert.Zero(r, x+y)
					assert.NoError(r, errors.Join(errA, errB), "a conflict is not an error")
					return nil
				})
			}
			return err
		})...))
		assert.Equal(r, 1200, r.answer(a, 0))
	})
}

var failures = map[string]func() error{
	"error": func() error { return errRefused },
	"panic": func() error { panic(errRefused) },
}

func TestAHandlersFailureRollsBackItsScopeAndReachesTheCaller(t *testing.T) {
	for name, verb := range answering {
		t.Run(name, func(t *testing.T) {
			each(t, failures, func(r *rig, fail func() error) {
				var mine, its tl2.Var[int]
				other, sent := r.counter()
				s := r.serve(func(tx *tl2.Tx, _ int) (int, error) {
					its.Set(tx, 1)
					require.NoError(r, other.Send(tx, 1))
					return 0, fail()
				})
				r.commit(func(tx *tl2.Tx) error {
					mine.Set(tx, 1)
					assert.ErrorIs(r, verb(s, 0)(tx), errRefused)
					return nil
				})
				r.wantDead()
				assert.Equal(r, []int{1, 0, 0}, []int{mine.Load(), its.Load(), sent.Load()})
			})
		})
	}
}

func TestRetryInAHandlerSleepsUntilWhatItReadChanges(t *testing.T) {
	each(t, allVerbs, func(r *rig, verb verb) {
		var open, done tl2.Var[int]
		s := r.serve(func(tx *tl2.Tx, n int) (int, error) {
			if n == 0 {
				return add(tx, &open, 1), nil
			}
			if open.Get(tx) == 0 {
				tx.Retry()
			}
			return add(tx, &done, n), nil
		})
		wait := start(r.ctx, verb(s, 7))
		assert.Zero(r, done.Load())
		r.answer(s, 0)
		require.NoError(r, wait())
		r.wantDead()
		assert.Equal(r, 7, done.Load())
	})
}

func TestOrElseCatchesARetryFromACalledHandler(t *testing.T) {
	bubble(t, func(r *rig) {
		never := r.serve(func(tx *tl2.Tx, _ int) (int, error) { tx.Retry(); return 0, nil })
		fallback, v := r.counter()
		outer := r.serve(func(tx *tl2.Tx, n int) (int, error) {
			return 0, tx.OrElse(call(never, n), call(fallback, n))
		})
		r.answer(outer, 1)
		r.answer(outer, 1)
		assert.Equal(r, 2, v.Load())
	})
}

func TestCancellationUnwindsThroughACallOrAWait(t *testing.T) {
	each(t, answering, func(r *rig, verb verb) {
		var empty mailbox.Mailbox[int]
		s := r.serve(func(tx *tl2.Tx, _ int) (int, error) { return empty.Receive(tx) })
		ctx, cancel := context.WithCancel(r.ctx)
		wait := start(ctx, func(tx *tl2.Tx) error {
			r.Errorf("the unwinding became a result: %v", verb(s, 0)(tx))
			return nil
		})
		cancel()
		require.ErrorIs(r, wait(), context.Canceled)
		r.wantDead()
		require.NoError(r, empty.Post(r.ctx, 5))
		assert.Equal(r, 5, r.answer(s, 0))
	})
}

func TestAskInsideAHandlerIsUnrelatedAndKeepsTheTurn(t *testing.T) {
	bubble(t, func(r *rig) {
		other, v := r.counter()
		var s *service
		s = r.serve(func(tx *tl2.Tx, _ int) (int, error) {
			ctx, cancel := context.WithTimeout(tx.Context(), time.Second)
			defer cancel()
			_, err := other.Ask(ctx, 1)
			require.NoError(r, err)
			return s.Ask(ctx, 0)
		})
		_, err := s.Ask(r.ctx, 0)
		require.ErrorIs(r, err, context.DeadlineExceeded)
		assert.Equal(r, 1, v.Load())
	})
}
