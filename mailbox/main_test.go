package mailbox_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type box = mailbox.Mailbox[int]

var errRefused = errors.New("refused")

// bubble runs test on a clock that moves only when everything is asleep.
func bubble(t *testing.T, test func(context.Context, *testing.T)) {
	synctest.Test(t, func(t *testing.T) { test(testkit.Context(t), t) })
}

// spawn runs work until it has finished or sleeps.
func spawn(work func() error) (wait func() error) {
	wait = testkit.Go(work)
	synctest.Wait()
	return wait
}

func start(ctx context.Context, body func(*tl2.Tx) error) (wait func() error) {
	return spawn(func() error { return tl2.Atomically(ctx, body) })
}

// leaveOpen runs body in a transaction that stays open until end gives it its outcome.
func leaveOpen(ctx context.Context, t *testing.T, body func(*tl2.Tx) error) (end func(error)) {
	outcome := make(chan error, 1)
	wait := start(ctx, func(tx *tl2.Tx) error {
		if err := body(tx); err != nil {
			return err
		}
		select {
		case err := <-outcome:
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	})
	return func(err error) {
		outcome <- err
		require.Equal(t, err, wait())
		synctest.Wait()
	}
}

func send(b *box, msg int) func(*tl2.Tx) error {
	return func(tx *tl2.Tx) error { return b.Send(tx, msg) }
}

func receive(b *box) func(*tl2.Tx) error {
	return func(tx *tl2.Tx) error { _, err := b.Receive(tx); return err }
}

func post(ctx context.Context, t *testing.T, b *box, msgs ...int) {
	for _, msg := range msgs {
		require.NoError(t, b.Post(ctx, msg))
	}
}

// drain closes b and takes everything.
func drain(ctx context.Context, t *testing.T, b *box) (msgs []int) {
	b.Close()
	for {
		msg, err := b.Take(ctx)
		if err != nil {
			require.ErrorIs(t, err, mailbox.ErrClosed)
			return msgs
		}
		msgs = append(msgs, msg)
	}
}
