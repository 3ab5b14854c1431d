package barrier_test

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/barrier"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// The system is never shut down, so the bubble fails if Stop leaves a goroutine.
func TestStopReleasesPartiesAndLeavesNothingInTheSystem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, s := t.Context(), transactor.NewSystem()
		m, err := barrier.New(s, 2)
		require.NoError(t, err)
		meet := m.Await
		waiting := make(chan error)
		go func() { waiting <- tl2.Atomically(ctx, meet) }()
		synctest.Wait()

		require.NoError(t, m.Stop(ctx))
		require.ErrorIs(t, <-waiting, transactor.ErrStopped)
		require.ErrorIs(t, tl2.Atomically(ctx, meet), transactor.ErrStopped)
		require.NoError(t, m.Stop(ctx))
		assert.Empty(t, s.Transactors())
	})
}
