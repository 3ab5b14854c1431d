package main

// Invariant: at every instant, all workers have committed the same number of batches.

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/transactors/transactors/barrier"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// pipeline adds up the squares of 1 to workers*batches*partSize.
type pipeline struct {
	workers, batches, partSize int
	// verify is a worker's last step in a batch. An error crashes the worker.
	verify func(worker, batch int) error
}

// part is one worker's share of a batch: partSize numbers, from first on.
type part struct{ batch, first int }

// tally is what the last stage has been sent so far.
type tally struct{ parts, sum int }

func (p pipeline) run(ctx context.Context) (sum int, err error) {
	system := transactor.NewSystem(transactor.WithLogger(slog.New(slog.DiscardHandler)))
	defer func() { err = errors.Join(err, system.Shutdown(context.WithoutCancel(ctx))) }()

	// A part that keeps crashing its worker is given up on, and its batch can then never finish.
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	transactor.OnDeadLetter(system, func(dead transactor.DeadLetter[part]) {
		giveUp(fmt.Errorf("batch %d cannot be done: %w", dead.Message.batch, dead.Cause))
	})

	total := tl2.NewNamedVar("total", tally{})
	totals, err := transactor.Serve(system, func(tx *tl2.Tx, sum int) (struct{}, error) {
		t := total.Get(tx)
		total.Set(tx, tally{parts: t.parts + 1, sum: t.sum + sum})
		return struct{}{}, nil
	})
	if err != nil {
		return 0, err
	}
	gate, err := barrier.New(system, p.workers)
	if err != nil {
		return 0, err
	}

	// One variable each: transactions that commit as one cannot all update the same.
	done := make([]tl2.Var[int], p.workers)
	workers := make([]*transactor.Ref[part], p.workers)
	for id := range workers {
		workers[id], err = transactor.Spawn(system, p.worker(id, &done[id], gate, totals),
			transactor.WithSupervision(transactor.Policy{OnCrash: transactor.Restart}))
		if err != nil {
			return 0, err
		}
	}

	if err = p.feed(ctx, workers); err == nil {
		sum, err = p.await(ctx, done, total)
	}
	if err != nil && ctx.Err() != nil {
		return 0, context.Cause(ctx)
	}
	return sum, err
}

// feed gives every worker its part of every batch.
func (p pipeline) feed(ctx context.Context, workers []*transactor.Ref[part]) error {
	first := 1
	for batch := range p.batches {
		for _, worker := range workers {
			if err := worker.Post(ctx, part{batch: batch, first: first}); err != nil {
				return err
			}
			first += p.partSize
		}
	}
	return nil
}

// worker returns a body that does one part in each transaction. A rollback puts the part back.
func (p pipeline) worker(
	id int, done *tl2.Var[int], gate *barrier.Barrier, totals transactor.Receiver[int],
) func(context.Context, *mailbox.Mailbox[part]) error {
	return func(ctx context.Context, inbox *mailbox.Mailbox[part]) error {
		for {
			err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				job, err := inbox.Receive(tx)
				if err != nil {
					return err
				}
				sum := 0
				for n := job.first; n < job.first+p.partSize; n++ {
					sum += n * n
				}
				// Send, not Call: Call would have every worker update the total in its own
				// transaction, and the batch would fail with cluster.ErrConflict.
				if err := totals.Send(tx, sum); err != nil {
					return err
				}
				done.Set(tx, done.Get(tx)+1)
				if err := gate.Await(tx); err != nil {
					return err
				}
				return p.verify(id, job.batch)
			})
			if err != nil {
				return err
			}
		}
	}
}

// await sleeps until every part is in the total. Each time it wakes, it checks the invariant.
func (p pipeline) await(ctx context.Context, done []tl2.Var[int], total *tl2.Var[tally]) (int, error) {
	return tl2.Compute(ctx, func(tx *tl2.Tx) (int, error) {
		for id := range done {
			if n, first := done[id].Get(tx), done[0].Get(tx); n != first {
				return 0, fmt.Errorf("worker %d has done %d batches, and worker 0 has done %d", id, n, first)
			}
		}
		t := total.Get(tx)
		if t.parts < p.workers*p.batches {
			tx.Retry()
		}
		return t.sum, nil
	})
}
