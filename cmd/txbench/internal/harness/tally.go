package harness

import (
	"context"
	"time"

	"github.com/transactors/transactors/internal/observe"
)

// Tally is what a worker in another process measured, in a form that it can send.
type Tally struct {
	Took    []time.Duration // by each operation that succeeded
	Elapsed time.Duration
	Commits int64
	Aborts  [observe.Causes]int64
}

// Count calls op for i from 0 to n-1, until the first error or the end of ctx.
func Count(ctx context.Context, n int, op func(i int) error) (t Tally, err error) {
	var seen events
	defer observe.Subscribe(seen.record)()
	t.Took = make([]time.Duration, 0, n)
	first := time.Now()
	for i := 0; i < n && err == nil; i++ {
		start := time.Now()
		if err = context.Cause(ctx); err == nil {
			err = op(i)
		}
		if err == nil {
			t.Took = append(t.Took, time.Since(start))
		}
	}
	t.Elapsed, t.Commits = time.Since(first), seen.commits.Load()
	for cause := range t.Aborts {
		t.Aborts[cause] = seen.aborts[cause].Load()
	}
	return t, err
}

// Add is Measure for workers that started together in other processes.
func (m *Meter) Add(tallies []Tally) {
	var longest time.Duration
	for _, t := range tallies {
		longest = max(longest, t.Elapsed)
		for _, took := range t.Took {
			m.latency.add(took)
		}
		m.events.commits.Add(t.Commits)
		for cause, n := range t.Aborts {
			m.events.aborts[cause].Add(n)
		}
	}
	m.elapsed += longest
}
