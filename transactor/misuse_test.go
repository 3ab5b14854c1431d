package transactor_test

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func echo(_ *tl2.Tx, n int) (int, error) { return n, nil }

func idle(ctx context.Context, _ *mailbox.Mailbox[int]) error { <-ctx.Done(); return nil }

func errOf[T any](_ T, err error) error { return err }

func TestBadArgumentsAreNamed(t *testing.T) {
	bubble(t, func(r *rig) {
		var noContext context.Context
		require.ErrorContains(r, errOf(transactor.Serve[int, int](r.system, nil)), "handler is nil")
		require.ErrorContains(r, errOf(transactor.Spawn[int](r.system, nil)), "body is nil")
		require.ErrorContains(r, errOf(transactor.Serve(r.system, echo, transactor.WithConcurrency(0))), "at least 1")
		require.ErrorContains(r, r.system.Shutdown(noContext), "context is nil")
		s := r.serve(echo, transactor.Option{})
		require.ErrorContains(r, errOf(s.Ask(noContext, 0)), "context is nil")
		assert.ErrorContains(r, s.Post(noContext, 0), "context is nil")
	})
}

func TestANilOrZeroSystemIsAnError(t *testing.T) {
	for want, s := range map[string]*transactor.System{"system is nil": nil, "NewSystem": {}} {
		require.ErrorContains(t, errOf(transactor.Serve(s, echo)), want)
		require.ErrorContains(t, errOf(transactor.Spawn(s, idle)), want)
		assert.ErrorContains(t, s.Shutdown(t.Context()), want)
	}
}

func TestEverythingFailsAfterShutdown(t *testing.T) {
	bubble(t, func(r *rig) {
		s := r.serve(echo)
		ref, err := transactor.Spawn(r.system, idle)
		require.NoError(r, err)
		r.shutdown()
		for i, err := range []error{
			errOf(transactor.Serve(r.system, echo)), errOf(transactor.Spawn(r.system, idle)),
			errOf(s.Ask(r.ctx, 0)), s.Post(r.ctx, 0), ref.Post(r.ctx, 0),
			tl2.Atomically(r.ctx, await(s, 0)), tl2.Atomically(r.ctx, send(s, 0)),
			tl2.Atomically(r.ctx, func(tx *tl2.Tx) error { return ref.Send(tx, 0) }),
		} {
			require.ErrorIs(r, err, transactor.ErrStopped, "use %d", i)
		}
		r.wantDead()
	})
}

func TestANilOrFinishedTransactionIsRefused(t *testing.T) {
	bubble(t, func(r *rig) {
		s := r.serve(echo)
		var finished *tl2.Tx
		var f *transactor.Future[int]
		r.commit(func(tx *tl2.Tx) error { finished, f = tx, s.Request(tx, 0); return errOf(f.Wait(tx)) })
		synctest.Wait()
		for want, tx := range map[string]*tl2.Tx{"transaction is nil": nil, "has finished": finished} {
			err := errOf(s.Call(tx, 0))
			require.ErrorContains(r, err, want)
			require.ErrorContains(r, s.Send(tx, 0), want)
			require.ErrorContains(r, errOf(f.Wait(tx)), want)
			assert.PanicsWithError(r, err.Error(), func() { s.Request(tx, 0) })
		}
	})
}

func TestAFutureBelongsToTheAttemptThatMadeIt(t *testing.T) {
	bubble(t, func(r *rig) {
		s := r.serve(echo)
		var old *transactor.Future[int]
		r.commit(func(tx *tl2.Tx) error { old = s.Request(tx, 0); return nil })
		for _, f := range []*transactor.Future[int]{old, {}, nil} {
			assert.ErrorContains(r, errOf(tl2.Compute(r.ctx, f.Wait)), "the attempt that made its Request")
		}
	})
}
