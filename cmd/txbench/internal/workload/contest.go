package workload

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/tl2"
)

// Limits on flags, so that a slip of the finger is an error and not a full memory.
const (
	mostWorkers    = 10_000
	mostElements   = 1 << 22
	mostIterations = 1 << 30
)

// contest is the flags of every workload that compares ways to do the same work.
type contest struct {
	Iterations int      `default:"${iterations}" help:"Operations of each worker in each round."`
	Rounds     int      `default:"${rounds=5}" help:"Times that each variant runs."`
	Variants   []string `help:"Variants to run, with commas between; ratios are to the first. The default is all."`
}

func (c *contest) validate(known []string) error {
	for i, name := range c.Variants {
		if !slices.Contains(known, name) {
			return fmt.Errorf("--variants takes %s, not %q", strings.Join(known, ", "), name)
		}
		if slices.Contains(c.Variants[:i], name) {
			return fmt.Errorf("--variants has %q twice", name)
		}
	}
	return cmp.Or(between("iterations", c.Iterations, 1, mostIterations), positive("rounds", c.Rounds))
}

// trials compares the variants that were asked for, or all that are known.
func (c *contest) trials(known []string, params harness.Params, prepare func(ctx context.Context, variant string, round int) (harness.Round, error)) []harness.Trial {
	if len(c.Variants) > 0 {
		known = c.Variants
	}
	var variants []harness.Variant
	for _, name := range known {
		variants = append(variants, harness.Variant{Name: name, Prepare: func(ctx context.Context, round int) (harness.Round, error) {
			return prepare(ctx, name, round)
		}})
	}
	maps.Copy(params, harness.Params{"iterations": c.Iterations, "rounds": c.Rounds})
	return []harness.Trial{{Params: params, Run: func(ctx context.Context, m *harness.Meter) error {
		return m.Compare(ctx, c.Rounds, variants...)
	}}}
}

// repeat returns a round's Run, in which each worker calls op Iterations times.
func (c *contest) repeat(workers, round int, op func(ctx context.Context, random *rand.Rand, worker, i int) error) func(context.Context) (int64, error) {
	return func(ctx context.Context) (int64, error) {
		return int64(workers) * int64(c.Iterations), harness.Parallel(ctx, workers, func(ctx context.Context, worker int) error {
			random := dice(round, worker)
			for i := range c.Iterations {
				if i%256 == 0 && ctx.Err() != nil { // a variant under a mutex never looks
					return context.Cause(ctx)
				}
				if err := op(ctx, random, worker, i); err != nil {
					return err
				}
			}
			return nil
		})
	}
}

// padding keeps what different workers write off one cache line.
type padding [128]byte

// dice gives a worker the same choices in every variant of a round.
func dice(round, worker int) *rand.Rand {
	source := new(struct {
		rand.PCG
		_ padding
	})
	source.Seed(uint64(round), uint64(worker))
	return rand.New(source)
}

// inBatches calls each for i from 0 to n-1, a few to a transaction.
func inBatches(ctx context.Context, n int, each func(tx *tl2.Tx, i int)) error {
	const batch = 8
	for first := 0; first < n; first += batch {
		err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			for i := first; i < min(first+batch, n); i++ {
				each(tx, i)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func between(flag string, n, least, most int) error {
	if n < least || n > most {
		return fmt.Errorf("--%s must be from %d to %d, not %d", flag, least, most, n)
	}
	return nil
}
