package workload

import (
	"context"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/txbench/internal/harness"
)

// runOnNodes requires the given exit code, and that no file is left.
func runOnNodes(ctx context.Context, t *testing.T, want int, flags string) harness.Report {
	t.Helper()
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	code, stdout, stderr := run(ctx, "smallbank --json "+flags)
	require.Equal(t, want, code, stderr)
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	require.Empty(t, left)
	report := decode(t, stdout)
	require.Equal(t, want == cli.OK, report.Verified)
	return report
}

func TestSmallbankVerifiesOnNodesAndReportsItsBudget(t *testing.T) {
	report := runOnNodes(t.Context(), t, cli.OK, "--nodes 2 --shards 3 --accounts 50 --clients 4 --iterations 25")
	require.EqualValues(t, 100, report.Ops)
	f := report.Figures
	for _, name := range []string{"round_trip_ns", "decision_ns", "two_node_tx_ns"} {
		require.Positive(t, f[name], name)
	}
	require.InDelta(t, 12*f["round_trip_ns"]+f["decision_ns"], f["budget_ns"], 0)
	require.InDelta(t, f["two_node_tx_ns"]/f["budget_ns"], f["budget_ratio"], 0.002)
}

func TestOneNodeReportsNoTransactionOverTwo(t *testing.T) {
	report := runOnNodes(t.Context(), t, cli.OK, "--nodes 1 --accounts 2049 --clients 2 --iterations 10 --variables eager")
	require.EqualValues(t, 1, report.Params["shards"])
	require.Positive(t, report.Figures["round_trip_ns"])
	require.NotContains(t, report.Figures, "two_node_tx_ns")
	require.NotContains(t, report.Figures, "budget_ratio")
}

func TestSmallbankOnNodesEndsWithItsContext(t *testing.T) {
	for _, after := range []time.Duration{0, 500 * time.Millisecond} {
		ctx, cancel := context.WithTimeoutCause(t.Context(), after, cli.ErrInterrupted)
		runOnNodes(ctx, t, cli.Interrupted, "--nodes 2 --accounts 50 --iterations 1000000000")
		cancel()
	}
}

func TestANodeThatCannotStartFailsTheRunWithItsReason(t *testing.T) {
	s := smallbank{Nodes: 2, Shards: 2, Accounts: 2}
	require.ErrorContains(t, withLoopbackServer(t.Context(), func(at loopbackServer) error {
		at.Token = "wrong"
		return s.withNodes(t.Context(), at, func(context.Context) error { return nil })
	}), "Authorization Violation")
}

func TestANodeStartedByHandSaysWhatItIsFor(t *testing.T) {
	for _, input := range []string{"", "{}", `{"Bank":{"Nodes":1}}`} {
		require.ErrorContains(t, hostBankNode(strings.NewReader(input), io.Discard), "only for txbench smallbank")
	}
}

func TestBadNumbersOfNodesAreNamed(t *testing.T) {
	for flags, want := range map[string]string{
		"--nodes -1":             "--nodes must be from 0 to 64, not -1",
		"--nodes 65":             "--nodes must be from 0 to 64, not 65",
		"--nodes 3 --accounts 2": "--nodes must be from 0 to 2, not 3",
		"--nodes 3 --shards 2":   "--shards must be from 3 to",
	} {
		code, stdout, stderr := run(t.Context(), "smallbank "+flags)
		require.Equal(t, cli.Usage, code, flags)
		require.Empty(t, stdout, flags)
		require.Contains(t, stderr, want)
	}
}
