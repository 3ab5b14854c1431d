package stm_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

// afterLosses starts body in a transaction that first loses the given number of
// times. Twenty-four losses earn a lease of most of a minute.
func afterLosses(ctx context.Context, losses int, body func(*tl2.Tx) error) (wait func() error) {
	return testkit.Go(func() error {
		return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			if losses--; losses >= 0 {
				(*stm.Tx)(tx).Doom(observe.Conflict, true)
				return nil
			}
			return body(tx)
		})
	})
}

func TestHolderDoesNotDelayTheSenderItDependsOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v tl2.Var[int]
		var box mailbox.Mailbox[int]
		begin := time.Now()
		holder := afterLosses(t.Context(), 24, func(tx *tl2.Tx) error {
			if v.Get(tx) == 0 {
				time.Sleep(time.Second)
			}
			_, err := box.Receive(tx)
			return err
		})
		synctest.Wait()
		require.NoError(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error {
			v.Set(tx, 1)
			return box.Send(tx, 0)
		}))
		assert.Equal(t, time.Second, time.Since(begin), "delayed until the receive, and no longer")
		require.NoError(t, holder())
	})
}

func TestReceiverInheritsItsSendersLease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v tl2.Var[int]
		var box mailbox.Mailbox[int]
		attempts := 0
		sender := afterLosses(t.Context(), 24, func(tx *tl2.Tx) error {
			defer time.Sleep(time.Second)
			return box.Send(tx, 0)
		})
		receiver := afterLosses(t.Context(), 0, func(tx *tl2.Tx) error {
			attempts++
			v.Get(tx)
			_, err := box.Receive(tx)
			return err
		})
		synctest.Wait()
		v.Store(1)
		require.NoError(t, errors.Join(sender(), receiver()))
		assert.Equal(t, 1, attempts)
	})
}

func TestLeaseOfAParkedHolderRunsOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v tl2.Var[int]
		var box mailbox.Mailbox[int]
		holder := afterLosses(t.Context(), 24, func(tx *tl2.Tx) error {
			v.Get(tx)
			_, err := box.Receive(tx)
			return err
		})
		synctest.Wait()
		begin := time.Now()
		v.Store(1)
		assert.Positive(t, time.Since(begin))
		require.NoError(t, box.Post(t.Context(), 0))
		require.NoError(t, holder())
	})
}

func TestReceiveExtendsTheSnapshot(t *testing.T) {
	var v tl2.Var[int]
	var box mailbox.Mailbox[int]
	var seen []int
	require.NoError(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error {
		before := v.Get(tx)
		if before == 0 {
			v.Store(1)
			require.NoError(t, box.Post(t.Context(), 1))
		}
		msg, err := box.Receive(tx)
		seen = append(seen, before, msg)
		return err
	}))
	assert.Equal(t, []int{1, 1}, seen)
}
