package workload

import (
	"context"
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/tl2"
)

func run(ctx context.Context, line string) (code int, stdout, stderr string) {
	var out, errs strings.Builder
	code = Main(ctx, strings.Fields(line), &out, &errs)
	return code, out.String(), errs.String()
}

// decode fails unless stdout is exactly one object.
func decode(t *testing.T, stdout string) (report harness.Report) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(stdout), &report))
	return report
}

func TestServerVerifiesUnderAbortsInBothModes(t *testing.T) {
	for mode, clusters := range map[string]map[int]int64{"request": {4: 800}, "call": {}} {
		code, stdout, stderr := run(t.Context(), "server --json --clients 4 --iterations 200 --requests 3 --abort-rate 0.3 --mode "+mode)
		require.Equal(t, cli.OK, code, stderr)
		require.Empty(t, stderr)
		report := decode(t, stdout)
		require.Equal(t, "server", report.Workload)
		require.True(t, report.Verified)
		require.EqualValues(t, 800, report.Ops)
		require.InDelta(t, 2400, report.Figures["ids"], 0)
		require.Positive(t, report.Figures["injected_aborts"])
		require.GreaterOrEqual(t, float64(report.Aborts["error"]), report.Figures["injected_aborts"])
		require.Equal(t, clusters, report.ClusterSizes)
	}
}

func TestServerThatRepeatsIdsFailsVerification(t *testing.T) {
	for _, mode := range []string{"request", "call"} {
		s := server{Clients: 2, Iterations: 10, Requests: 2, Mode: mode}
		next := s.counter()
		report, err := harness.Run(t.Context(), "server", []harness.Trial{{Run: func(ctx context.Context, m *harness.Meter) error {
			return s.run(ctx, m, func(tx *tl2.Tx) (uint64, error) {
				id, err := next(tx)
				return id % 39, err
			})
		}}}, nil)
		require.ErrorContains(t, err, "repeats")
		require.False(t, report.Verified)
	}
}

func TestWrongCountsFailVerification(t *testing.T) {
	var ids idSet
	ids.add(0, 64, 1<<63)
	require.NoError(t, ids.verify(3, 3))
	require.ErrorContains(t, ids.verify(4, 4), "3 ids were committed, not 4")
	require.ErrorContains(t, ids.verify(3, 4), "4 answers for 3 ids")
}

func TestSweepGivesBothCurvesInOneObject(t *testing.T) {
	code, stdout, stderr := run(t.Context(), "server --sweep --clients 1 --json")
	require.Equal(t, cli.OK, code, stderr)
	report := decode(t, stdout)
	require.True(t, report.Verified)
	var ops int64
	curves := map[string][]int{}
	for _, p := range report.Points {
		ops += p.Ops
		value := int(p.Params[p.Curve].(float64))
		curves[p.Curve] = append(curves[p.Curve], value)
		require.InDelta(t, value*map[string]int{"iterations": 2, "requests": 40}[p.Curve], p.Figures["ids"], 0)
	}
	require.Equal(t, map[string][]int{"iterations": sweepIterations, "requests": sweepRequests}, curves)
	require.Equal(t, ops, report.Ops)

	_, stdout, _ = run(t.Context(), "server --sweep --clients 1 --mode call")
	require.Contains(t, stdout, "over requests, at abort_rate=0 clients=1 iterations=40 mode=call variables=tl2\n")
}

func TestInterruptionReportsAnUnverifiedRun(t *testing.T) {
	for _, mode := range []string{"request", "call"} {
		ctx, cancel := context.WithCancelCause(t.Context())
		unsubscribe := observe.Subscribe(func(e observe.Event) {
			if e.Kind == observe.Committed {
				go cancel(cli.ErrInterrupted)
			}
		})
		code, stdout, stderr := run(ctx, "server --json --iterations 100000000 --mode "+mode)
		unsubscribe()
		cancel(nil)
		require.Equal(t, cli.Interrupted, code)
		require.Equal(t, "txbench server: interrupted\n", stderr)
		report := decode(t, stdout)
		require.False(t, report.Verified)
		require.Equal(t, "interrupted", report.Error)
	}
}

func TestBadFlagsAreNamed(t *testing.T) {
	for flags, want := range map[string]string{
		"--clients 0":                      "--clients must be at least 1, not 0",
		"--clients -1":                     "--clients must be at least 1, not -1",
		"--clients many":                   "--clients",
		"--clients 1000000000":             "--clients times --requests must be at most",
		"--iterations 0":                   "--iterations must be at least 1",
		"--iterations 9223372036854775807": "--iterations",
		"--requests=-2":                    "--requests must be at least 1",
		"--abort-rate 1":                   "--abort-rate must be at least 0 and below 1",
		"--abort-rate -0.1":                "--abort-rate must be at least 0 and below 1",
		"--abort-rate NaN":                 "--abort-rate must be at least 0 and below 1",
		"--abort-rate Inf":                 "--abort-rate must be at least 0 and below 1",
		"--mode send":                      "--mode must be one of",
		"--sweep --requests 2":             "--sweep chooses",
		"--nonesuch":                       "unknown flag --nonesuch",
	} {
		code, stdout, stderr := run(t.Context(), "server --json "+flags)
		require.Equal(t, cli.Usage, code, flags)
		require.Empty(t, stdout, flags)
		require.Contains(t, stderr, want)
	}
}
