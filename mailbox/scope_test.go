package mailbox_test

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
)

// poll receives from b, or else calls Retry.
func poll(tx *tl2.Tx, b *box) error {
	_, ok, err := b.TryReceive(tx)
	if !ok && err == nil {
		tx.Retry()
	}
	return err
}

func TestRolledBackScopeLeavesNoSendReceiveOrDependency(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var in, out box
		end := leaveOpen(ctx, t, send(&in, 1))
		require.NoError(t, tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			require.NoError(t, out.Send(tx, 1))
			require.ErrorIs(t, tx.Nested(func(tx *tl2.Tx) error {
				return errors.Join(receive(&in)(tx), out.Send(tx, 2), errRefused)
			}), errRefused)
			return tx.OrElse(func(tx *tl2.Tx) error {
				require.NoError(t, errors.Join(receive(&in)(tx), out.Send(tx, 3)))
				tx.Retry()
				return nil
			}, send(&out, 4))
		}))
		end(nil)
		require.Equal(t, []int{1}, drain(ctx, t, &in))
		require.Equal(t, []int{1, 4}, drain(ctx, t, &out))
	})
}

func TestRolledBackRequestAbortsItsServerButNotItsSender(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var requests, replies box
		var served []int
		server := start(ctx, func(tx *tl2.Tx) error {
			msg, err := requests.Receive(tx)
			served = append(served, msg)
			return errors.Join(err, replies.Send(tx, msg))
		})
		attempts, reply := 0, 0
		require.NoError(t, tl2.Atomically(ctx, func(tx *tl2.Tx) (err error) {
			attempts++
			_ = tx.Nested(func(tx *tl2.Tx) error {
				return errors.Join(requests.Send(tx, 1), receive(&replies)(tx), errRefused)
			})
			require.NoError(t, requests.Send(tx, 2))
			reply, err = replies.Receive(tx)
			return err
		}))
		require.NoError(t, server())
		require.Equal(t, []int{1, 2}, served)
		require.Equal(t, 2, reply)
		require.Equal(t, 1, attempts)
	})
}

func TestReceiveWaitsInItsBranch(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var b box
		wait := start(ctx, func(tx *tl2.Tx) error {
			return tx.OrElse(receive(&b), func(*tl2.Tx) error { return errRefused })
		})
		post(ctx, t, &b, 1)
		require.NoError(t, wait())
	})
}

func TestRetryWakesOnAMailboxOfAnyBranch(t *testing.T) {
	for i := range 2 {
		bubble(t, func(ctx context.Context, t *testing.T) {
			var boxes [2]box
			wait := start(ctx, func(tx *tl2.Tx) error {
				return tx.OrElse(
					func(tx *tl2.Tx) error { return poll(tx, &boxes[0]) },
					func(tx *tl2.Tx) error { return poll(tx, &boxes[1]) })
			})
			post(ctx, t, &boxes[i], 1)
			require.NoError(t, wait())
			require.Zero(t, boxes[i].Len())
		})
	}
}

func TestRetryWakesForAMessageThatAnotherHeldDuringTheLook(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var b box
		post(ctx, t, &b, 1)
		end := leaveOpen(ctx, t, receive(&b))
		wait := start(ctx, func(tx *tl2.Tx) error { return poll(tx, &b) })
		end(errRefused)
		require.NoError(t, wait())
	})
}

func TestRetryDoesNotSpinOnPutBacksOrItsOwnSends(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var b box
		var attempts atomic.Int32
		post(ctx, t, &b, 1, 2, 4)
		picky := func() func(*tl2.Tx) error {
			var own box // if it were shared, the other's send would be a change, for as long as it was queued
			return func(tx *tl2.Tx) error {
				attempts.Add(1)
				mine := errors.Join(own.Send(tx, 0), receive(&own)(tx))
				msg, err := b.Receive(tx)
				if !even(msg) {
					tx.Retry()
				}
				return errors.Join(mine, err)
			}
		}
		first, second := start(ctx, picky()), start(ctx, picky())
		leaveOpen(ctx, t, receive(&b))(errRefused)
		synctest.Wait()
		require.EqualValues(t, 2, attempts.Load())
		_, err := b.Take(ctx)
		require.NoError(t, errors.Join(err, first(), second()))
	})
}
