package workload

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/internal/vfs"
)

// runStore requires the given exit code, and that no file is left.
func runStore(ctx context.Context, t *testing.T, want int, flags string) harness.Report {
	t.Helper()
	if err := vfs.Supported(); err != nil {
		t.Skip(err)
	}
	dir := t.TempDir()
	code, stdout, stderr := run(ctx, "store --json --dir "+dir+" "+flags)
	require.Equal(t, want, code, stderr)
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	require.Empty(t, left)
	report := decode(t, stdout)
	require.Equal(t, want == cli.OK, report.Verified)
	return report
}

func TestStoreKeepsKeysThatAreSharedUnevenly(t *testing.T) {
	for _, mode := range []string{"goroutines", "processes"} {
		report := runStore(t.Context(), t, cli.OK, "--keys 200 --workers 3 --mode "+mode)
		require.EqualValues(t, 200, report.Ops)
		require.EqualValues(t, 200, report.Commits)
		require.Positive(t, report.Figures["syncs_per_commit"])
		require.Greater(t, report.Figures["bytes_per_key"], 16.0)
	}
}

func TestLoneWriterPaysForADelayedSyncInEachCommit(t *testing.T) {
	for _, mode := range []string{"goroutines", "processes"} {
		report := runStore(t.Context(), t, cli.OK, "--keys 5 --workers 1 --sync-delay 5ms --mode "+mode)
		require.GreaterOrEqual(t, report.Figures["syncs_per_commit"], 1.0)
		require.GreaterOrEqual(t, report.Latency.P50, 5*time.Millisecond)
	}
}

func TestStoreGrowsBesideAReaderAndAWriter(t *testing.T) {
	for _, order := range []string{"random", "ascending"} {
		report := runStore(t.Context(), t, cli.OK, "--mode growth --keys 2050 --batch 100 --order "+order)
		require.EqualValues(t, 21, report.Ops)
		for _, name := range []string{"slowest_put_ns", "slowest_commit_ns", "views", "slowest_view_ns", "other_commits", "slowest_other_ns", "bytes_per_key"} {
			require.Positive(t, report.Figures[name], name)
		}
	}
}

func TestInterruptedStoreLeavesNothingBehind(t *testing.T) {
	for _, mode := range []string{"goroutines", "processes", "growth"} {
		ctx, cancel := context.WithTimeoutCause(t.Context(), 200*time.Millisecond, cli.ErrInterrupted)
		runStore(ctx, t, cli.Interrupted, "--keys 10000000 --sync-delay 1ms --mode "+mode)
		cancel()
	}
}

func TestStoreNamesEachBadFlag(t *testing.T) {
	for flags, want := range map[string]string{
		"--keys 0":                      "--keys must be from 1",
		"--workers -1":                  "--workers must be from 1",
		"--mode processes --workers 65": "--workers must be from 1 to 64",
		"--mode growth --workers 2":     "--workers is not for",
		"--mode growth --batch 0":       "--batch must be from 1",
		"--batch 5":                     "--batch needs --mode growth",
		"--mode threads":                "--mode must be one of",
		"--order down":                  "--order must be one of",
		"--sync-delay -1ms":             "--sync-delay must be from 0s",
		"--sync-delay 5":                "--sync-delay",
		"--dir store.go":                "--dir must be a directory",

		"--dir " + filepath.Join(t.TempDir(), "none"): "--dir must be a directory",
	} {
		code, stdout, stderr := run(t.Context(), "store "+flags)
		require.Equal(t, cli.Usage, code, flags)
		require.Empty(t, stdout)
		require.Contains(t, stderr, want)
	}
}
