package mailbox_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

func TestPutBackKeepsItsPlace(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var b box
		post(ctx, t, &b, 1, 2, 3)
		first, second := leaveOpen(ctx, t, receive(&b)), leaveOpen(ctx, t, receive(&b))
		first(errRefused)
		second(errRefused)
		require.Equal(t, []int{1, 2, 3}, drain(ctx, t, &b))
	})
}

func TestTakeSkipsTentativeMessagesAndReceiveDoesNot(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var b box
		end := leaveOpen(ctx, t, send(&b, 1))
		post(ctx, t, &b, 2, 3)
		require.Equal(t, errRefused, tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			msg, _ := b.Receive(tx)
			require.Equal(t, 1, msg)
			return errRefused
		}))
		msg, err := b.Take(ctx)
		require.NoError(t, err)
		require.Equal(t, 2, msg)
		end(nil)
		require.Equal(t, []int{1, 3}, drain(ctx, t, &b))
	})
}

func TestAbortedSendGoesAwayWithNoReceiver(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var b box
		end := leaveOpen(ctx, t, send(&b, 1))
		require.Equal(t, 1, b.Len())
		end(errRefused)
		require.Zero(t, b.Len())
	})
}

func TestTransactionReceivesItsOwnSend(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var b box
		require.NoError(t, tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			return errors.Join(b.Send(tx, 1), b.Send(tx, 2), receive(&b)(tx))
		}))
		require.Equal(t, []int{2}, drain(ctx, t, &b))
	})
}

func TestReceiveExtendsTheSnapshot(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var b box
		var x tl2.Var[int]
		var seen []int
		receiver := start(ctx, func(tx *tl2.Tx) error {
			before := x.Get(tx)
			err := receive(&b)(tx)
			seen = append(seen, before)
			return err
		})
		x.Store(1)
		post(ctx, t, &b, 0)
		require.NoError(t, receiver())
		require.Equal(t, []int{1}, seen)
	})
}

func TestWakeUpPassesOverACancelledReceiver(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		for range 100 {
			var b box
			doomed, cancel := context.WithCancel(ctx)
			first, second := start(doomed, receive(&b)), start(ctx, receive(&b))
			cancel()
			post(ctx, t, &b, 1)
			require.ErrorIs(t, first(), context.Canceled)
			require.NoError(t, second())
		}
	})
}

func TestSlotIsFreedAtTheReceiveAndAPutBackMayExceedTheBound(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		b := mailbox.New[int](mailbox.WithCapacity(1))
		post(ctx, t, b, 1)
		poster := spawn(func() error { return b.Post(ctx, 2) })
		require.Equal(t, 1, b.Len())
		end := leaveOpen(ctx, t, func(tx *tl2.Tx) error { return errors.Join(receive(b)(tx), receive(b)(tx)) })
		require.NoError(t, poster())
		end(errRefused)
		require.Equal(t, []int{1, 2}, drain(ctx, t, b))
	})
}

func TestWithdrawnSendFreesItsSlot(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		b := mailbox.New[int](mailbox.WithCapacity(1))
		end := leaveOpen(ctx, t, send(b, 1))
		sender := start(ctx, send(b, 2))
		require.Equal(t, 1, b.Len())
		end(errRefused)
		require.NoError(t, sender())
		require.Equal(t, []int{2}, drain(ctx, t, b))
	})
}

func TestEveryWaitEndsWithTheContextOrClose(t *testing.T) {
	for _, want := range []error{context.Canceled, mailbox.ErrClosed} {
		bubble(t, func(outer context.Context, t *testing.T) {
			ctx, cancel := context.WithCancel(outer)
			defer cancel()
			empty, full := mailbox.New[int](), mailbox.New[int](mailbox.WithCapacity(1))
			post(ctx, t, full, 1)
			waits := []func() error{
				start(ctx, receive(empty)),
				start(ctx, send(full, 2)),
				spawn(func() error { return full.Post(ctx, 3) }),
				spawn(func() error { _, err := empty.Take(ctx); return err }),
				start(ctx, func(tx *tl2.Tx) error { _, err := full.ReceiveFunc(tx, even); return err }),
				start(ctx, func(tx *tl2.Tx) error { return mailbox.Select(tx, mailbox.On(empty, ignore)) }),
				start(ctx, func(tx *tl2.Tx) error { return poll(tx, empty) }),
			}
			if errors.Is(want, mailbox.ErrClosed) {
				empty.Close()
				full.Close()
			} else {
				cancel()
			}
			for i, wait := range waits {
				require.ErrorIs(t, wait(), want, "wait %d", i)
			}
			require.Equal(t, []int{1}, drain(outer, t, full))
		})
	}
}

func TestTakeFromAClosedMailboxWaitsForOpenTransactions(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var b box
		post(ctx, t, &b, 1)
		holder, sender := leaveOpen(ctx, t, receive(&b)), leaveOpen(ctx, t, send(&b, 2))
		var got []int
		taker := spawn(func() error { got = drain(ctx, t, &b); return nil })
		sender(nil)
		holder(errRefused)
		require.NoError(t, taker())
		require.Equal(t, []int{2, 1}, got)
	})
}

func TestMisuseIsNamedAndLosesNothing(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		b := mailbox.New[int](mailbox.Option{})
		post(ctx, t, b, 2)
		useAll := func(tx *tl2.Tx, want string) {
			_, _, polled := b.TryReceive(tx)
			_, matched := b.ReceiveFunc(tx, even)
			for _, err := range []error{b.Send(tx, 1), receive(b)(tx), polled, matched, mailbox.Select(tx, mailbox.On(b, ignore))} {
				require.ErrorContains(t, err, want)
			}
		}
		var finished *tl2.Tx
		require.NoError(t, tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			finished = tx
			tx.AfterCommit(func() { useAll(tx, "handler used its transaction") })
			_, err := b.ReceiveFunc(tx, nil)
			require.ErrorContains(t, err, "match function is nil")
			require.ErrorContains(t, mailbox.Select(tx), "no cases")
			for _, bad := range []mailbox.Case{{}, mailbox.On(nil, ignore), mailbox.On(b, nil), mailbox.After(time.Second, nil)} {
				require.ErrorContains(t, mailbox.Select(tx, mailbox.On(b, ignore), bad), "nil mailbox or a nil handler")
			}
			return nil
		}))
		useAll(finished, "has finished")
		useAll(nil, "transaction is nil")
		var none context.Context
		_, err := b.Take(none)
		require.ErrorContains(t, err, "context is nil")
		require.ErrorContains(t, b.Post(none, 1), "context is nil")
		require.PanicsWithError(t, "mailbox: the capacity must be at least 1, not 0", func() { mailbox.WithCapacity(0) })
		b.Close()
		require.ErrorIs(t, b.Post(ctx, 1), mailbox.ErrClosed)
		require.ErrorIs(t, tl2.Atomically(ctx, send(b, 1)), mailbox.ErrClosed)
		require.Equal(t, []int{2}, drain(ctx, t, b))
	})
}
