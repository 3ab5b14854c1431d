package history

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

// This file keeps what the random programs have found, free of any schedule.

func TestRetryWakesForAMessageThatAPollMissedAndALaterReceiveSaw(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		m := mailbox.New[int]()
		wait := testkit.Go(func() error {
			return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				if _, ok, err := m.TryReceive(tx); ok || err != nil {
					return err
				}
				if _, err := m.Receive(tx); err != nil {
					return err
				}
				tx.Retry()
				return nil
			})
		})
		synctest.Wait()
		require.NoError(t, m.Post(ctx, 1))
		synctest.Wait()
		cancel()
		require.NoError(t, wait(), "it slept, though its poll would now succeed")
	})
}

func TestRetryWakesForATentativeMessageThatAPollMissed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		m, commit := mailbox.New[int](), make(chan struct{})
		receiver := testkit.Go(func() error {
			return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				if _, ok, err := m.TryReceive(tx); ok || err != nil {
					return err
				}
				if _, err := m.Receive(tx); err != nil {
					return err
				}
				tx.Retry()
				return nil
			})
		})
		synctest.Wait()
		sender := testkit.Go(func() error {
			return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				err := m.Send(tx, 1)
				<-commit
				return err
			})
		})
		synctest.Wait()
		close(commit)
		require.NoError(t, sender())
		synctest.Wait()
		cancel()
		require.NoError(t, receiver(), "it slept, though its poll would now succeed")
	})
}
