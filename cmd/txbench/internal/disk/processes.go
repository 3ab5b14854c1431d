package disk

// A worker process is sent its share, answers once the store is open, is sent the word to
// start, and answers with its outcome: one JSON value each. It stops when its input ends,
// so it cannot outlive its parent.

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"time"

	"github.com/transactors/transactors/cmd/txbench/internal/harness"
)

// WorkerArg, as the program's only argument, must make it call [Work].
const WorkerArg = "store-worker"

// grace is how long a worker has to stop by itself before it is killed.
const grace = 5 * time.Second

// share is the keys whose numbers leave Worker when divided by Workers.
type share struct {
	Job
	Worker, Workers int
}

type outcome struct {
	Tally harness.Tally
	Syncs int64
}

// InProcesses is [Job.InGoroutines] with a copy of this program for each worker.
func (j Job) InProcesses(ctx context.Context, m *harness.Meter, workers int) error {
	var ready, syncs atomic.Int64
	tallies, gun := make([]harness.Tally, workers), make(chan struct{})
	err := harness.Parallel(ctx, workers, func(ctx context.Context, worker int) error {
		got, err := share{j, worker, workers}.spawn(ctx, func() error {
			if ready.Add(1) == int64(workers) {
				close(gun)
			}
			select {
			case <-gun:
			case <-ctx.Done():
			}
			return context.Cause(ctx)
		})
		tallies[worker] = got.Tally
		syncs.Add(got.Syncs)
		return err
	})
	m.Add(tallies)
	if err != nil {
		return err
	}
	return j.finish(ctx, m, syncs.Load(), j.Keys, nil)
}

// spawn runs a worker to its end, and calls awaitOthers when it is ready.
func (s share) spawn(ctx context.Context, awaitOthers func() error) (got outcome, err error) {
	program, err := os.Executable()
	if err != nil {
		return got, err
	}
	var complaint strings.Builder
	child := exec.CommandContext(ctx, program, WorkerArg)
	in, err := child.StdinPipe()
	if err != nil {
		return got, err
	}
	defer in.Close()
	out, err := child.StdoutPipe()
	if err != nil {
		return got, err
	}
	child.Stderr, child.Cancel, child.WaitDelay = &complaint, in.Close, grace
	if err := child.Start(); err != nil {
		return got, cmp.Or(context.Cause(ctx), err)
	}
	to, from := json.NewEncoder(in), json.NewDecoder(out)
	ask := func(question, answer any) error {
		if err := to.Encode(question); err != nil {
			return err
		}
		return from.Decode(answer)
	}
	if err = ask(s, new(bool)); err == nil {
		err = awaitOthers()
	}
	if err == nil {
		err = ask(true, &got)
	}
	if err != nil {
		in.Close()
	}
	if err = cmp.Or(child.Wait(), err); err != nil {
		err = fmt.Errorf("process %d: %w: %s", child.Process.Pid, err, cmp.Or(strings.TrimSpace(complaint.String()), "no message"))
	}
	return got, cmp.Or(context.Cause(ctx), err)
}

// Work is the whole life of a worker process. It takes no context, since Ctrl-C reaches
// the parent too, which must not mistake it for a worker's failure.
func Work(in io.Reader, out io.Writer) error {
	from, to := json.NewDecoder(in), json.NewEncoder(out)
	var s share
	if err := from.Decode(&s); err != nil || s.Worker < 0 || s.Worker >= s.Workers || s.Keys < s.Workers {
		return errors.New("this is only for txbench store to start")
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	defer cancel(nil)
	return s.with(ctx, func(o opened) error {
		if err := to.Encode(true); err != nil {
			return err
		}
		if err := from.Decode(new(bool)); err != nil {
			return err
		}
		go func() { // ends with the input or the process
			_, _ = io.Copy(io.Discard, in)
			cancel(errors.New("the parent has stopped"))
		}()
		tally, err := harness.Count(ctx, (s.Keys-s.Worker+s.Workers-1)/s.Workers, func(i int) error {
			return o.insert(ctx, s.key(i*s.Workers+s.Worker))
		})
		return errors.Join(err, to.Encode(outcome{tally, o.fs.syncs.Load()}))
	})
}
