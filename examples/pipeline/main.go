// Pipeline runs batches of jobs through three stages: a feeder splits each batch, workers add up
// the squares of their parts, and a service totals the sums.
//
// The workers meet at a barrier, so a batch commits whole or not at all. One worker fails once on
// purpose, after its result has been sent: the whole batch is rolled back and done again, and
// nothing is counted twice. The program checks its total and exits.
//
//	go run ./examples/pipeline
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"
)

func main() {
	if len(os.Args) > 1 {
		fmt.Fprintln(os.Stderr, "pipeline: takes no arguments")
		os.Exit(2)
	}
	if err := run(os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "pipeline:", err)
		os.Exit(1)
	}
}

func run(out io.Writer) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()

	var failed atomic.Bool // not a tl2.Var: the rollback would reset it, and the fault would recur
	p := pipeline{workers: 4, batches: 5, partSize: 50, verify: func(worker, batch int) error {
		if worker == 2 && batch == 3 && !failed.Swap(true) {
			fmt.Fprintf(out, "worker %d fails in batch %d: every worker does that batch again\n", worker, batch)
			return fmt.Errorf("a passing fault in batch %d", batch)
		}
		return nil
	}}
	got, err := p.run(ctx)
	if err != nil {
		return err
	}
	n := p.workers * p.batches * p.partSize
	if want := n * (n + 1) * (2*n + 1) / 6; got != want {
		return fmt.Errorf("the total is %d, and should be %d", got, want)
	}
	_, err = fmt.Fprintf(out, "the squares of 1 to %d add up to %d, as they should\n", n, got)
	return err
}
