package pgtest_test

import (
	"database/sql"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestServerTakesSettingsAndStops(t *testing.T) {
	server := pgtest.Start(t, "max_prepared_transactions=3")
	pool, err := sql.Open("pgx", server.NewDatabase(t))
	require.NoError(t, err)
	defer pool.Close()
	var limit string
	require.NoError(t, pool.QueryRow("SHOW max_prepared_transactions").Scan(&limit))
	require.Equal(t, "3", limit)
	server.Stop()
	require.Error(t, pool.Ping())
}
