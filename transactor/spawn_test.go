package transactor_test

import (
	"context"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestATransactorCommitsWithTheSenderItAnswers(t *testing.T) {
	bubble(t, func(r *rig) {
		var sum tl2.Var[int]
		var replies mailbox.Mailbox[int]
		ref, err := transactor.Spawn(r.system, func(ctx context.Context, inbox *mailbox.Mailbox[int]) error {
			return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				n, err := inbox.Receive(tx)
				if err != nil {
					return err
				}
				return replies.Send(tx, add(tx, &sum, n))
			})
		})
		require.NoError(r, err)
		for n, outcome := range []error{errRefused, nil} {
			r.leaveOpen(func(tx *tl2.Tx) error {
				require.NoError(r, ref.Send(tx, n+1))
				_, err := replies.Receive(tx)
				return err
			})(outcome)
		}
		assert.Equal(r, 2, sum.Load())
	})
}

func TestAFailedTransactorIsLoggedAndItsMailBecomesDeadLetters(t *testing.T) {
	each(t, map[string]func() error{
		"error":                 failures["error"],
		"panic":                 failures["panic"],
		"Goexit":                func() error { runtime.Goexit(); return nil },
		"another context ended": func() error { return context.Canceled },
		"another box is closed": func() error { return mailbox.ErrClosed },
	}, func(r *rig, fail func() error) {
		proceed := make(chan struct{})
		ref, err := transactor.Spawn(r.system, func(context.Context, *mailbox.Mailbox[int]) error {
			<-proceed
			return fail()
		}, transactor.WithName("clerk"))
		require.NoError(r, err)
		require.NoError(r, ref.Post(r.ctx, 1))
		close(proceed)
		assert.Len(r, r.logged("transactor failed"), 1)
		r.wantDead(transactor.ErrStopped)
		assert.ErrorContains(r, ref.Post(r.ctx, 2), "clerk has stopped")
	})
}

func TestAtShutdownOnlyARealFailureIsLogged(t *testing.T) {
	bubble(t, func(r *rig) {
		for _, body := range []func(context.Context, *mailbox.Mailbox[int]) error{
			func(ctx context.Context, _ *mailbox.Mailbox[int]) error { <-ctx.Done(); return ctx.Err() },
			func(_ context.Context, inbox *mailbox.Mailbox[int]) error { _, err := inbox.Take(r.ctx); return err },
			func(ctx context.Context, _ *mailbox.Mailbox[int]) error { <-ctx.Done(); panic(ctx.Err()) },
		} {
			_, err := transactor.Spawn(r.system, body)
			require.NoError(r, err)
		}
		r.shutdown()
		failed := r.logged("transactor failed")
		require.Len(r, failed, 1)
		assert.ErrorContains(r, failed[0], "panic")
	})
}
