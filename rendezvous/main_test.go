package rendezvous_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errRefused = errors.New("refused")

// bubble runs test on a clock that moves only when everything is asleep. It
// fails if a goroutine outlives the system.
func bubble(t *testing.T, test func(context.Context, *testing.T, *transactor.System)) {
	synctest.Test(t, func(t *testing.T) {
		ctx, s := testkit.Context(t), transactor.NewSystem()
		defer func() { assert.NoError(t, s.Shutdown(ctx)) }()
		test(ctx, t, s)
		assert.NoError(t, ctx.Err(), "something hung")
	})
}

// start runs a transaction until it has finished or sleeps.
func start(ctx context.Context, body func(*tl2.Tx) error) (wait func() error) {
	wait = testkit.Go(func() error { return tl2.Atomically(ctx, body) })
	synctest.Wait()
	return wait
}

// quitters are the ways to back out of a meeting. Each returns the error that
// its transaction must end with.
var quitters = map[string]func(ctx context.Context, meet func(*tl2.Tx) error) (got, want error){
	"aborts": func(ctx context.Context, meet func(*tl2.Tx) error) (got, want error) {
		return tl2.Atomically(ctx, thenRefuse(meet)), errRefused
	},
	"cancels": func(ctx context.Context, meet func(*tl2.Tx) error) (got, want error) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			_ = thenRefuse(meet)(tx)
			cancel()
			return nil
		}), context.Canceled
	},
	"rolls back a scope": func(ctx context.Context, meet func(*tl2.Tx) error) (got, want error) {
		return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			_ = tx.Nested(thenRefuse(meet))
			return nil
		}), nil
	},
}

func thenRefuse(meet func(*tl2.Tx) error) func(*tl2.Tx) error {
	return func(tx *tl2.Tx) error {
		if err := meet(tx); err != nil {
			return err
		}
		synctest.Wait() // the others reach their commits
		return errRefused
	}
}
