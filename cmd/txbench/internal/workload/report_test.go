package workload

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cmd/internal/cli"
)

func TestTheReportIsOnePageThatNeedsNothingElse(t *testing.T) {
	t.Chdir(t.TempDir())
	code, stdout, stderr := run(t.Context(), "report --quick --json --svg charts")
	require.Equal(t, cli.OK, code, stderr)
	require.True(t, decode(t, stdout).Verified)
	require.Positive(t, decode(t, stdout).Ops)

	content, err := os.ReadFile("txbench.html")
	require.NoError(t, err)
	html := strings.NewReplacer(`xmlns="http://www.w3.org/2000/svg"`, "", `href="data:,"`, "").Replace(string(content))
	require.NotRegexp(t, `https?:|href=|src=|url\(|<script|NaN|Inf|ZgotmplZ`, html)
	charts, err := filepath.Glob("charts/*.svg")
	require.NoError(t, err)
	require.GreaterOrEqual(t, len(charts), 11)
	figures := strings.Split(html, "<figure")[1:]
	require.Len(t, figures, len(charts))
	for _, figure := range figures {
		require.Regexp(t, `<td>[0-9.]*[1-9]`, figure)
	}
}

func TestAReportThatFailsLeavesTheOldPage(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("txbench.html", []byte("old"), 0o600))
	for line, want := range map[string]string{
		"report --output missing/page.html": "cannot write missing/page.html", "report --output .": "regular file",
		"report --svg txbench.html": "txbench.html",
	} {
		code, _, stderr := run(t.Context(), line)
		require.Equal(t, cli.Failed, code)
		require.Contains(t, stderr, want)
	}
	ctx, cancel := context.WithCancelCause(t.Context())
	cancel(cli.ErrInterrupted)
	code, _, _ := run(ctx, "report")
	require.Equal(t, cli.Interrupted, code)

	left, err := os.ReadDir(".")
	require.NoError(t, err)
	require.Len(t, left, 1)
	content, err := os.ReadFile("txbench.html")
	require.NoError(t, err)
	require.Equal(t, "old", string(content))
}
