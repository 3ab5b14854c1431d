package workload

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cmd/internal/cli"
)

func TestKmeansAndGenomeVerifyOnBothKindsOfWorker(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("p.csv", []byte("id;x\r\n1;0,5\r\n2;7\r\n3;8\r\n"), 0o600))
	for _, line := range []string{
		"kmeans --points 300 --dimensions 3", "kmeans --input p.csv --clusters 2", "genome --gene 256 --length 16 --segments 500",
	} {
		code, stdout, stderr := run(t.Context(), line+" --json --rounds 2 --workers 4")
		require.Equal(t, cli.OK, code, stderr)
		report := decode(t, stdout)
		require.True(t, report.Verified)
		require.Positive(t, report.Ops)
		require.Len(t, report.Variants, 2)
	}
	for line, want := range map[string]string{"kmeans --input p.csv": "number of points, 3, not 15", "kmeans --input gone": "open gone"} {
		code, _, stderr := run(t.Context(), line)
		require.Equal(t, cli.Failed, code)
		require.Contains(t, stderr, want)
	}
}

func TestKmeansAndGenomeNameABadFlag(t *testing.T) {
	for line, want := range map[string]string{
		"kmeans --clusters 0":       "--clusters must be at least 1",
		"kmeans --points 3":         "--clusters must be at most",
		"kmeans --points 99999999":  "--points times --dimensions",
		"kmeans --input f --seed 2": "leave them out",
		"kmeans --input=":           "--input",
		"kmeans --workers -1":       "--workers must be from 1",
		"genome --rounds 0":         "--rounds must be from 1",
		"genome --gene 10":          "--length must be at most --gene",
		"genome --length 4":         "--length must be at least",
		"genome --segments 5":       "--segments must be at least",
	} {
		code, stdout, stderr := run(t.Context(), line)
		require.Equal(t, cli.Usage, code, line)
		require.Empty(t, stdout)
		require.Contains(t, stderr, want)
	}
}
