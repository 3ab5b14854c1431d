package transactor_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestDrainFinishesWorkInHandAndRefusesOutsiders(t *testing.T) {
	bubble(t, func(r *rig) {
		last, sum := r.counter()
		middle := r.serve(func(tx *tl2.Tx, n int) (int, error) {
			time.Sleep(100 * time.Millisecond)
			return 0, last.Send(tx, n)
		})
		first := r.launch(func(ctx context.Context, inbox *intInbox) error {
			for {
				n, err := inbox.Take(ctx)
				if err != nil {
					return err
				}
				time.Sleep(100 * time.Millisecond)
				assert.NoError(r, middle.Post(ctx, n))
			}
		})
		r.deliver(first, 1, 2, 3)
		wait := testkit.Go(func() error { return r.system.Drain(r.ctx) })
		synctest.Wait()
		require.ErrorIs(r, first.Post(r.ctx, 9), transactor.ErrStopped)
		for name, use := range allVerbs {
			require.ErrorIs(r, tl2.Atomically(r.ctx, use(middle, 9)), transactor.ErrStopped, name)
		}
		require.NoError(r, wait())
		assert.Equal(r, 6, sum.Load())
	})
}

func TestADrainThatRunsOutOfTimeStillShutsDown(t *testing.T) {
	bubble(t, func(r *rig) {
		ref := r.launch(deaf)
		r.deliver(ref, 1)
		ctx, cancel := context.WithTimeout(r.ctx, time.Second)
		defer cancel()
		require.ErrorIs(r, r.system.Drain(ctx), context.DeadlineExceeded)
		assert.True(r, hasEnded(ref))
		r.wantDead(transactor.ErrStopped)
	})
}
