// A comparison reads the clock twice a round and subscribes to no event: a clock
// read or an event for each operation would cost as much as the smallest of them.
// Ratios are taken within a round, whose runs are neighbours in time, because the
// machine's speed drifts by more than the variants differ.

package harness

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Variant is one way to do the work that a comparison times.
type Variant struct {
	Name string
	// Prepare sets up a round, counted from 0, and is not timed.
	Prepare func(ctx context.Context, round int) (Round, error)
}

// Round is one run of a variant.
type Round struct {
	// Run is timed, and returns how many operations it did.
	Run func(ctx context.Context) (ops int64, err error)
	// Check follows a Run that succeeded, and is not timed.
	Check func(ctx context.Context) error
}

// Comparison is a variant's medians over the rounds.
type Comparison struct {
	Name        string  `json:"name"`
	NsPerOp     float64 `json:"ns_per_op"`
	AllocsPerOp float64 `json:"allocs_per_op"`
	// Ratio is its time over the first variant's, so above 1 is slower.
	Ratio float64 `json:"ratio"`
}

// Compare runs and checks every variant once in each round. Beside Measure, it
// adds only the variants to the result, and leaves the totals to that.
// After an error, the result has the rounds that were completed.
func (m *Meter) Compare(ctx context.Context, rounds int, variants ...Variant) error {
	m.comparing = true
	var done atomic.Int64
	defer showProgress(m.terminal, m.label, "runs", done.Load, int64(rounds*len(variants)))()

	var samples [][]Comparison // by round, then variant
	defer func() { m.variants = medians(samples) }()
	for round := range rounds {
		row := make([]Comparison, len(variants))
		for turn := range variants {
			i := (round + turn) % len(variants) // nobody always goes first
			var err error
			if row[i], err = m.sample(ctx, variants[i], round); err != nil {
				return fmt.Errorf("%s, round %d: %w", variants[i].Name, round+1, err)
			}
			done.Add(1)
		}
		for i := range row {
			row[i].Ratio = ratio(row[i].NsPerOp, row[0].NsPerOp)
		}
		samples = append(samples, row)
	}
	return nil
}

func (m *Meter) sample(ctx context.Context, v Variant, round int) (Comparison, error) {
	if ctx.Err() != nil {
		return Comparison{}, context.Cause(ctx)
	}
	r, err := v.Prepare(ctx, round)
	if err != nil {
		return Comparison{}, err
	}
	runtime.GC() // or this variant would pay for the last one's garbage
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	start := time.Now()
	ops, err := r.Run(ctx)
	took := time.Since(start)
	runtime.ReadMemStats(&after)
	if err != nil {
		return Comparison{}, err
	}
	m.compared += ops
	m.comparedFor += took
	return Comparison{
		Name:        v.Name,
		NsPerOp:     ratio(float64(took), float64(ops)),
		AllocsPerOp: ratio(float64(after.Mallocs-before.Mallocs), float64(ops)),
	}, r.Check(ctx)
}

// Parallel calls work once on each of workers goroutines, and waits for them. The
// first error ends the others' context, and is returned.
func Parallel(ctx context.Context, workers int, work func(ctx context.Context, worker int) error) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var running sync.WaitGroup
	for worker := range workers {
		running.Go(func() {
			if err := work(ctx, worker); err != nil {
				fail(fmt.Errorf("worker %d: %w", worker, err))
			}
		})
	}
	running.Wait()
	return context.Cause(ctx)
}

func medians(samples [][]Comparison) []Comparison {
	if len(samples) == 0 {
		return nil
	}
	result := slices.Clone(samples[0])
	for i := range result {
		var times, allocs, ratios []float64
		for _, row := range samples {
			times, allocs, ratios = append(times, row[i].NsPerOp), append(allocs, row[i].AllocsPerOp), append(ratios, row[i].Ratio)
		}
		result[i].NsPerOp, result[i].AllocsPerOp, result[i].Ratio = median(times), median(allocs), median(ratios)
	}
	return result
}

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

func writeVariants(w io.Writer, variants []Comparison) {
	fmt.Fprintf(w, "\nvariant\tns/op\tallocs/op\ttime over %s's\n", variants[0].Name)
	for _, v := range variants {
		fmt.Fprintf(w, "%s\t%.1f\t%.2f\t%.3f\n", v.Name, v.NsPerOp, v.AllocsPerOp, v.Ratio)
	}
	fmt.Fprintln(w)
}
