//go:build linux || darwin

package demo

import (
	"context"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cmd/internal/cli"
)

func TestTheLedgerSurvivesItsKillsAndLeavesNoFiles(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	code, stdout, stderr := run(t.Context(), "ledger")
	require.Equal(t, cli.OK, code, stderr)
	require.Equal(t, 3, strings.Count(stdout, "add up to 4000"), stdout)

	ctx, cancel := context.WithCancelCause(t.Context())
	cancel(cli.ErrInterrupted)
	code, _, _ = run(ctx, "ledger")
	require.Equal(t, cli.Interrupted, code)

	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	require.Empty(t, left)
}
