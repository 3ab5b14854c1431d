package workload

import (
	"context"
	"database/sql"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/internal/scratchdb"
	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/testkit/pgtest"
	"github.com/transactors/transactors/tl2"
)

const fewPapers = "papers --json --papers 40 --abort-rate 0.5 --rounds 2 --iterations 5"

func requirePapersVerify(t *testing.T, line string) (stdout string) {
	t.Helper()
	code, stdout, stderr := run(t.Context(), line)
	require.Equal(t, cli.OK, code, stderr)
	require.Empty(t, stderr)
	report := decode(t, stdout)
	require.True(t, report.Verified)
	require.EqualValues(t, 40, report.Ops)
	require.Equal(t, map[int]int64{2: 40}, report.ClusterSizes)
	require.Positive(t, report.Figures["injected_aborts"])
	require.Len(t, report.Variants, 2)
	return stdout
}

func TestPapersVerifiesOnSQLiteAndLeavesNoFile(t *testing.T) {
	parent := t.TempDir()
	dir := filepath.Join(parent, "odd #%41 name")
	require.NoError(t, os.Mkdir(dir, 0o700))
	t.Setenv("TMPDIR", dir)
	requirePapersVerify(t, fewPapers)
	require.NoError(t, os.Remove(dir))
	left, err := os.ReadDir(parent)
	require.NoError(t, err)
	require.Empty(t, left)
}

func TestPapersLeavesPostgreSQLAsItWasAndPrintsNoPassword(t *testing.T) {
	server := pgtest.Start(t)
	dsn := server.NewDatabase(t)
	pool, err := sql.Open("pgx", dsn)
	require.NoError(t, err)
	defer pool.Close()
	_, err = pool.ExecContext(t.Context(), "CREATE TABLE papers AS SELECT 'mine' AS title")
	require.NoError(t, err)
	contents := func() (all string) {
		require.NoError(t, pool.QueryRowContext(t.Context(), `SELECT concat_ws(' ', (SELECT string_agg(title, ',') FROM papers),
			(SELECT count(*) FROM pg_tables), (SELECT count(*) FROM pg_namespace))`).Scan(&all))
		return all
	}
	before := contents()
	require.NotContains(t, requirePapersVerify(t, fewPapers+" --dsn "+dsn), "unused")
	require.Equal(t, before, contents())

	ctx, cancel := context.WithCancelCause(t.Context())
	unsubscribe := observe.Subscribe(func(e observe.Event) {
		if e.Kind == observe.Clustered {
			cancel(cli.ErrInterrupted)
		}
	})
	code, _, stderr := run(ctx, fewPapers+" --dsn "+dsn)
	unsubscribe()
	require.Equal(t, cli.Interrupted, code, stderr)
	require.Equal(t, before, contents())

	at := "@" + server.Addr
	for args, want := range map[string]int{
		"--dsn postgres://nobody:s3cret" + at + "/s3cret":         cli.Failed,
		"--dsn postgres://nobody:s3cret" + at + "/db?sslmode=odd": cli.Usage,
		"--dsn postgres://nobody:x/s3cret" + at + "/db":           cli.Usage,
		"--dsn postgres://" + server.Addr + "/s3cret" + at:        cli.Usage,
		"postgres://nobody:s3cret" + at + "/db":                   cli.Usage,
		"--dsn " + dsn + " password=s3cret":                       cli.Usage,
	} {
		code, stdout, stderr := run(t.Context(), "papers "+args)
		require.Equal(t, want, code, args)
		require.NotContains(t, stdout+stderr, "s3cret")
	}
}

func TestPapersNoticesEachKindOfDisagreement(t *testing.T) {
	for damage, want := range map[string]string{
		"DELETE FROM authors WHERE name = 'Author 31'": `lacks the author "Author 31"`,
		"UPDATE papers SET title = 'Other'":            `only the database has the title "Other"`,
		"INSERT INTO papers VALUES (9, 'Extra')":       `only the database has the title "Extra"`,
	} {
		ctx := t.Context()
		require.NoError(t, scratchdb.WithSQLite(ctx, func(d scratchdb.Database) error {
			tables, err := newArchive(ctx, d)
			require.NoError(t, err)
			memory := newBibliography()
			require.ErrorContains(t, agree(ctx, memory, tables, 1), "0 titles and authors, not 5")
			require.NoError(t, tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				memory.add(tx, newPaper(0))
				return tables.insert(ctx, d.DB.In(tx), newPaper(0))
			}))
			require.NoError(t, agree(ctx, memory, tables, 1))
			_, err = d.Pool.ExecContext(ctx, damage)
			require.ErrorContains(t, agree(ctx, memory, tables, 1), want)
			return err
		}))
	}
}

func TestPapersRefusesBadFlagsByName(t *testing.T) {
	for _, flag := range []string{"--papers=0", "--rounds=-1", "--iterations=100001", "--abort-rate=1", "--dsn="} {
		code, stdout, stderr := run(t.Context(), "papers "+flag)
		require.Equal(t, cli.Usage, code, flag)
		require.Empty(t, stdout)
		name, _, _ := strings.Cut(flag, "=")
		require.Contains(t, stderr, name)
	}
}
