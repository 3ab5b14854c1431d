package cluster_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errRefused = errors.New("refused")

// bubble runs test on a clock that moves only when everything is asleep.
func bubble(t *testing.T, test func(context.Context, *testing.T)) {
	synctest.Test(t, func(t *testing.T) { test(testkit.Context(t), t) })
}

// start runs a transaction until it has finished or sleeps.
func start(ctx context.Context, body func(*tl2.Tx) error) (wait func() error) {
	wait = testkit.Go(func() error { return tl2.Atomically(ctx, body) })
	synctest.Wait()
	return wait
}

// ring ties transactions into one cluster: each has a mailbox.
type ring []mailbox.Mailbox[int]

// join sends to the next member and receives from the previous one.
func (r ring) join(tx *tl2.Tx, i int) error {
	if err := r[(i+1)%len(r)].Send(tx, i); err != nil {
		return err
	}
	_, err := r[i].Receive(tx)
	return err
}

// run has every member join and then run body, and returns their errors.
func (r ring) run(ctx context.Context, body func(tx *tl2.Tx, i int) error) []error {
	return testkit.All(len(r), func(i int) error {
		return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			if err := r.join(tx, i); err != nil {
				return err
			}
			return body(tx, i)
		})
	})
}
