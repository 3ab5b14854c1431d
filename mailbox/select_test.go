package mailbox_test

import (
	"context"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

func even(msg int) bool { return msg%2 == 0 }

func ignore(int) error { return nil }

func TestReceiveFuncAsksOnceAndDependsOnlyOnWhatItTakes(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var b box
		post(ctx, t, &b, 2, 1)
		holder, sender := leaveOpen(ctx, t, receive(&b)), leaveOpen(ctx, t, send(&b, 3))
		var asked []int
		wait := start(ctx, func(tx *tl2.Tx) error {
			_, err := b.ReceiveFunc(tx, func(msg int) bool { asked = append(asked, msg); return even(msg) })
			return err
		})
		holder(errRefused)
		require.NoError(t, wait())
		require.Equal(t, []int{1, 3, 2}, asked)
		sender(nil)
		require.Equal(t, []int{1, 3}, drain(ctx, t, &b))
	})
}

func TestPanicInMatchLosesNothing(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var b box
		post(ctx, t, &b, 1)
		require.PanicsWithValue(t, "boom", func() {
			_ = tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				_, err := b.ReceiveFunc(tx, func(int) bool { panic("boom") })
				return err
			})
		})
		require.Equal(t, []int{1}, drain(ctx, t, &b))
	})
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestWaitingReceiveFuncForgetsMessagesThatAreGone(t *testing.T) {
	const passing = 10_000
	bubble(t, func(ctx context.Context, t *testing.T) {
		var b box
		post(ctx, t, &b, 1)
		holder := leaveOpen(ctx, t, func(tx *tl2.Tx) error {
			asked := 0
			_, err := b.ReceiveFunc(tx, func(msg int) bool { asked++; return even(msg) })
			require.Equal(t, passing+2, asked)
			return err
		})
		before := liveHeap()
		for range passing {
			post(ctx, t, &b, 3)
			synctest.Wait()
			require.NoError(t, tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				_, err := b.ReceiveFunc(tx, func(msg int) bool { return msg == 3 })
				return err
			}))
		}
		grown := liveHeap() - before
		_ = tl2.Atomically(ctx, func(tx *tl2.Tx) error { _ = receive(&b)(tx); return errRefused }) // forces a rescan
		post(ctx, t, &b, 2)
		holder(nil)
		require.Less(t, grown, int64(passing*16))
	})
}

func TestSelectPrefersTheFirstMessageToClosedMailboxesAndLimits(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var closed, first, second box
		closed.Close()
		post(ctx, t, &second, 2)
		post(ctx, t, &first, 1)
		require.NoError(t, tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			return mailbox.Select(tx, mailbox.After(0, func() error { return errRefused }),
				mailbox.On(&closed, ignore), mailbox.On(&first, ignore), mailbox.On(&second, ignore))
		}))
		require.Zero(t, first.Len())
		require.Equal(t, 1, second.Len())
	})
}

func TestSelectWaitsForAMessageOrTheShortestLimit(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var a, b box
		got := 0
		choose := func(tx *tl2.Tx) error {
			return mailbox.Select(tx, mailbox.On(&a, ignore), mailbox.On(&b, func(msg int) error { got = msg; return nil }),
				mailbox.After(time.Minute, func() error { return nil }),
				mailbox.After(time.Second, func() error { return errRefused }))
		}
		began := time.Now()
		require.ErrorIs(t, tl2.Atomically(ctx, choose), errRefused)
		wait := start(ctx, choose)
		post(ctx, t, &b, 7)
		require.NoError(t, wait())
		require.Equal(t, 7, got)
		require.Equal(t, time.Second, time.Since(began))
	})
}
