// Package crew runs the phases of an algorithm on workers of either kind that a
// comparison sets side by side: plain goroutines, or transactors.
package crew

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/transactor"
)

// Crew is a number of workers. They are started anew for each phase.
type Crew struct {
	Workers int
	// System spawns the workers. If it is nil, they are plain goroutines.
	System *transactor.System
}

// Each splits the indexes below n into chunks, which the workers take in turn, and
// returns when no worker runs any more. The first error stops them all.
func (c Crew) Each(ctx context.Context, n, chunk int, do func(ctx context.Context, from, to int) error) error {
	var taken atomic.Int64
	work := func(ctx context.Context, _ int) error {
		for ctx.Err() == nil {
			from := int(taken.Add(int64(chunk))) - chunk
			if from >= n {
				return nil
			}
			if err := do(ctx, from, min(from+chunk, n)); err != nil {
				return err
			}
		}
		return context.Cause(ctx)
	}
	if c.System == nil {
		return harness.Parallel(ctx, c.Workers, work)
	}
	return c.spawn(ctx, work)
}

func (c Crew) spawn(ctx context.Context, work func(context.Context, int) error) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var workers []transactor.Handle
	for worker := range c.Workers {
		ref, err := transactor.Spawn(c.System, func(own context.Context, _ *mailbox.Mailbox[struct{}]) error {
			// On ctx itself the work would be spared what a transactor's context costs.
			own, cancel := context.WithCancel(own)
			defer cancel()
			defer context.AfterFunc(ctx, cancel)()
			if err := work(own, worker); err != nil {
				fail(fmt.Errorf("worker %d: %w", worker, err)) // returned, it would be logged as a crash
			}
			return nil
		})
		if err != nil {
			fail(err)
			break
		}
		workers = append(workers, ref)
	}
	for _, worker := range workers {
		<-worker.Done()
		if err := worker.Err(); err != nil {
			fail(err)
		}
	}
	return context.Cause(ctx)
}
