package workload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/alecthomas/kong"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/txbench/internal/disk"
	"github.com/transactors/transactors/cmd/txbench/internal/harness"
)

// store fills a durable tree. An operation is one transaction: an insert, or in growth
// mode a batch.
type store struct {
	Mode      string        `default:"goroutines" enum:"goroutines,processes,growth" help:"goroutines or processes: workers insert one key a transaction. growth: batches, beside a reader and another writer."`
	Keys      int           `default:"100000" help:"Keys to insert in all."`
	Order     string        `default:"random" enum:"random,ascending" help:"Order of the keys: random or ascending."`
	Workers   int           `default:"4" help:"Goroutines or processes that share the keys. Not for growth."`
	Batch     int           `default:"1000" help:"Keys in a transaction. Only for growth."`
	SyncDelay time.Duration `default:"0s" help:"Time added to each sync, such as 1ms, to imitate a slower disk."`
	Dir       string        `placeholder:"DIR" help:"Where to make the store's directory, which is removed afterwards. The default is the system's place for temporary files."`
}

const (
	mostKeys      = 100_000_000
	mostBatch     = 100_000
	mostProcesses = 64
	mostSyncDelay = time.Second
)

// Validate refuses bad flags.
func (s *store) Validate(parsed *kong.Context) error {
	switch {
	case s.Mode == "growth" && cli.Given(parsed, "workers"):
		return errors.New("--workers is not for --mode growth, which has one reader and two writers")
	case s.Mode != "growth" && cli.Given(parsed, "batch"):
		return errors.New("--batch needs --mode growth")
	case s.SyncDelay < 0 || s.SyncDelay > mostSyncDelay:
		return fmt.Errorf("--sync-delay must be from 0s to %v, not %v", mostSyncDelay, s.SyncDelay)
	}
	if cli.Given(parsed, "dir") {
		if info, err := os.Stat(s.Dir); err != nil {
			return fmt.Errorf("--dir must be a directory: %w", err)
		} else if !info.IsDir() {
			return fmt.Errorf("--dir must be a directory, and %q is not", s.Dir)
		}
	}
	most := mostWorkers
	if s.Mode == "processes" {
		most = mostProcesses
	}
	return cmp.Or(between("keys", s.Keys, 1, mostKeys), between("workers", s.Workers, 1, most), between("batch", s.Batch, 1, mostBatch))
}

func (s *store) trials() []harness.Trial {
	params := harness.Params{"mode": s.Mode, "keys": s.Keys, "order": s.Order, "sync_delay_ns": s.SyncDelay.Nanoseconds()}
	if s.Mode == "growth" {
		params["batch"] = s.Batch
	} else {
		s.Workers = min(s.Workers, s.Keys)
		params["workers"] = s.Workers
	}
	return []harness.Trial{{Params: params, Run: s.run}}
}

func (s *store) run(ctx context.Context, m *harness.Meter) (err error) {
	dir, err := os.MkdirTemp(s.Dir, "txbench-store-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	job := disk.Job{Dir: dir, Keys: s.Keys, Ascending: s.Order == "ascending", SyncDelay: s.SyncDelay}
	switch s.Mode {
	case "growth":
		err = job.Grow(ctx, m, s.Batch)
	case "processes":
		err = job.InProcesses(ctx, m, s.Workers)
	default:
		err = job.InGoroutines(ctx, m, s.Workers)
	}
	if err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	return nil
}
