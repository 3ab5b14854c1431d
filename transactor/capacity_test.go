package transactor_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestAFullMailboxRefusesOrHoldsBackUntilThereIsRoom(t *testing.T) {
	each(t, map[string]func(*tl2.Tx, *intRef) error{
		"Send": func(tx *tl2.Tx, to *intRef) error { return to.Send(tx, 2) },
		"TrySend and Retry": func(tx *tl2.Tx, to *intRef) error {
			err := to.TrySend(tx, 2)
			if errors.Is(err, mailbox.ErrFull) {
				tx.Retry()
			}
			return err
		},
	}, func(r *rig, put func(*tl2.Tx, *intRef) error) {
		var inbox *intInbox
		ref := r.launch(func(ctx context.Context, in *intInbox) error { inbox = in; return deaf(ctx, in) }, transactor.WithCapacity(1))
		require.NoError(r, ref.TryPost(r.ctx, 1))
		require.ErrorIs(r, ref.TryPost(r.ctx, 9), mailbox.ErrFull)
		wait := start(r.ctx, func(tx *tl2.Tx) error { return put(tx, ref) })
		for want := 1; want <= 2; want++ {
			synctest.Wait()
			assert.Equal(r, 1, inbox.Len())
			got, err := inbox.Take(r.ctx)
			require.NoError(r, err)
			assert.Equal(r, want, got)
		}
		require.NoError(r, wait())

		r.deliver(ref, 1)
		wait = start(r.ctx, func(tx *tl2.Tx) error { return put(tx, ref) })
		require.NoError(r, ref.Stop(r.ctx))
		require.ErrorIs(r, wait(), transactor.ErrStopped)
	})
}

func TestTentativeSendsDoNotFillAService(t *testing.T) {
	bubble(t, func(r *rig) {
		sum := tl2.NewVar(0)
		s := r.serve(func(tx *tl2.Tx, n int) (int, error) { return add(tx, sum, n), nil }, transactor.WithCapacity(1))
		r.commit(func(tx *tl2.Tx) error { return errors.Join(s.Send(tx, 1), s.TrySend(tx, 2)) })
		synctest.Wait()
		assert.Equal(r, 3, sum.Load())
	})
}
