package crew

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/transactor"
)

func crews(t *testing.T) []Crew {
	system := transactor.NewSystem()
	t.Cleanup(func() { require.NoError(t, system.Shutdown(context.Background())) })
	return []Crew{{Workers: 3}, {Workers: 3, System: system}}
}

func TestEachIndexIsDoneOnceByTheRightKindOfWorker(t *testing.T) {
	for _, c := range crews(t) {
		done := make([]int, 100)
		require.NoError(t, c.Each(t.Context(), len(done), 7, func(ctx context.Context, from, to int) error {
			if (transactor.Self(ctx) != nil) != (c.System != nil) {
				return errors.New("the wrong kind of worker")
			}
			for i := from; i < to; i++ {
				done[i]++
			}
			return nil
		}))
		require.Equal(t, slices.Repeat([]int{1}, 100), done)
	}
}

func TestOneErrorStopsEveryWorker(t *testing.T) {
	broken := errors.New("broken")
	for _, c := range crews(t) {
		require.ErrorIs(t, c.Each(t.Context(), 100, 1, func(ctx context.Context, from, _ int) error {
			if from == 2 {
				return broken
			}
			<-ctx.Done()
			return nil
		}), broken)
	}
}
