package harness

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/observe"
)

func TestPercentilesAreAtMostOneSixtyFourthTooHigh(t *testing.T) {
	var h histogram
	require.Zero(t, h.quantile(0.5))
	random := rand.New(rand.NewPCG(1, 2))
	all := []time.Duration{0, math.MaxInt64}
	for range 5000 {
		all = append(all, time.Duration(random.Int64()>>random.IntN(63)))
	}
	for _, d := range all {
		h.add(d)
	}
	slices.Sort(all)
	for percent := 1; percent <= 100; percent++ {
		q := float64(percent) / 100
		exact, got := all[int(math.Ceil(q*float64(len(all))))-1], h.quantile(q)
		require.GreaterOrEqual(t, got, exact)
		require.LessOrEqual(t, got-exact, exact/64)
	}
	require.Zero(t, testing.AllocsPerRun(100, func() { h.add(time.Second) }))
}

func TestReportAndProgressHoldWhatHappened(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var terminal, text, object strings.Builder
		report, err := Run(t.Context(), "nap", []Trial{{Params: Params{"n": 2}, Run: func(ctx context.Context, m *Meter) error {
			m.Figure("naps", 4)
			return m.Measure(ctx, 2, 2, func(context.Context, int, int) error {
				time.Sleep(time.Second)
				observe.Emit(observe.Event{Kind: observe.Aborted, Cause: observe.Veto})
				observe.Emit(observe.Event{Kind: observe.Searched, Took: 50 * time.Millisecond})
				observe.Emit(observe.Event{Kind: observe.Clustered, Members: make([]string, 3), Took: 100 * time.Millisecond})
				observe.Emit(observe.Event{Kind: observe.Committed})
				return nil
			})
		}}}, &terminal)
		require.NoError(t, err)
		require.Contains(t, terminal.String(), "nap: 2 of 4 ops (50%)")
		require.True(t, strings.HasSuffix(terminal.String(), eraseLine))

		report.CPUs = 1
		require.NoError(t, report.WriteJSON(&object))
		require.JSONEq(t, `{"workload":"nap","cpus":1,"params":{"n":2},"ops":4,"seconds":2,"verified":true,
			"ops_per_second":2,"latency_ns":{"p50":1e9,"p90":1e9,"p99":1e9,"p999":1e9,"max":1e9},"commits":4,
			"aborts":{"veto":4},"cluster_sizes":{"3":4},"search_share":0.1,"commit_share":0.2,"figures":{"naps":4}}`,
			object.String())
		require.NoError(t, report.WriteText(&text))
		require.Equal(t, `workload       nap
cpus           1
settings       n=2
throughput     2 ops/s (4 ops in 2.000 s)
latency        p50 1s, p90 1s, p99 1s, p99.9 1s, max 1s
commits        4
aborts         veto 4
clusters       4 of size 3
share of time  cluster search 10.0%, collective commit 20.0%
naps           4
verified       yes
`, text.String())
	})
}

func TestOneFailureStopsTheWorkersAndTheSweep(t *testing.T) {
	broken := errors.New("broken")
	good := Trial{Curve: "n", Run: func(context.Context, *Meter) error { return nil }}
	bad := Trial{Curve: "n", Run: func(ctx context.Context, m *Meter) error {
		return m.Measure(ctx, 3, 1, func(ctx context.Context, worker, _ int) error {
			if worker == 1 {
				return broken
			}
			<-ctx.Done()
			return ctx.Err()
		})
	}}
	report, err := Run(t.Context(), "w", []Trial{good, bad, good}, nil)
	require.ErrorIs(t, err, broken)
	require.False(t, report.Verified)
	require.Len(t, report.Points, 2)
	var text strings.Builder
	require.NoError(t, report.WriteText(&text))
	require.Contains(t, text.String(), "NO: worker 1: broken")
}

func TestAFileIsNotATerminal(t *testing.T) {
	file, err := os.Create(t.TempDir() + "/log")
	require.NoError(t, err)
	defer file.Close()
	require.Nil(t, Terminal(file))
}

func TestATrialThatEndsWithItsContextReportsTheCause(t *testing.T) {
	cause := errors.New("interrupted")
	ctx, cancel := context.WithCancelCause(t.Context())
	setUp := func(ctx context.Context, _ *Meter) error { cancel(cause); return ctx.Err() }
	_, err := Run(ctx, "any", []Trial{{Run: setUp}}, nil)
	require.ErrorIs(t, err, cause)
}
