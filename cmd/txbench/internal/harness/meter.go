package harness

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/transactors/transactors/internal/observe"
)

// Meter measures one trial. Its methods are for the trial's own goroutine.
type Meter struct {
	label    string
	terminal io.Writer // for progress; may be nil

	latency histogram
	events  events
	elapsed time.Duration
	figures map[string]float64

	measuring, comparing bool
	compared             int64 // operations, of all variants
	comparedFor          time.Duration
	variants             []Comparison
}

// Measure has each of workers goroutines call op for i from 0 to each-1, and times
// every call. The first error, or the end of ctx, stops them all. Further calls
// of Measure add to the same result; time between them is not counted.
func (m *Meter) Measure(ctx context.Context, workers, each int, op func(ctx context.Context, worker, i int) error) error {
	m.measuring = true
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	defer showProgress(m.terminal, m.label, "ops", m.latency.count, m.latency.count()+int64(workers)*int64(each))()
	defer observe.Subscribe(m.events.record)()

	var running sync.WaitGroup
	gun := make(chan struct{})
	for worker := range workers {
		running.Go(func() {
			<-gun
			for i := 0; i < each && ctx.Err() == nil; i++ {
				start := time.Now()
				if err := op(ctx, worker, i); err != nil {
					fail(fmt.Errorf("worker %d: %w", worker, err))
					return
				}
				m.latency.add(time.Since(start))
			}
		})
	}
	start := time.Now()
	close(gun)
	running.Wait()
	m.elapsed += time.Since(start)
	return context.Cause(ctx)
}

// Figure adds a finite number of the workload's own to the result.
func (m *Meter) Figure(name string, value float64) {
	if m.figures == nil {
		m.figures = map[string]float64{}
	}
	m.figures[name] = value
}

func (m *Meter) result() Result {
	r := Result{Ops: m.latency.count(), Seconds: m.elapsed.Seconds(), Variants: m.variants, Figures: m.figures}
	if m.comparing && !m.measuring {
		r.Ops, r.Seconds = m.compared, m.comparedFor.Seconds()
		return r
	}
	r.Stats = &Stats{
		OpsPerSecond: ratio(float64(r.Ops), r.Seconds),
		Latency: Latency{
			P50: m.latency.quantile(0.5), P90: m.latency.quantile(0.9), P99: m.latency.quantile(0.99),
			P999: m.latency.quantile(0.999), Max: m.latency.quantile(1),
		},
	}
	m.events.fill(r.Stats, m.elapsed)
	return r
}
