//go:build linux || darwin

package remotefaults

import (
	"database/sql"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit/proxy"
	"github.com/transactors/transactors/tl2/sqltx"
)

func TestRecoverFinishesAKilledParticipantsBranch(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name      string
		essential bool
		trap      func(*world) trap
		told      outcome
		decision  string // in the bucket before the restart
	}{
		{"the coordinator committed", true, func(w *world) trap {
			return w.payer.before(w.decisionWrite(), func(*proxy.Link) { w.banks[1].kill() })
		}, acknowledged, "commit"},
		{"the other branch aborted", false, func(w *world) trap {
			return w.payer.before(w.decisionWrite(), func(l *proxy.Link) {
				w.banks[1].kill()
				w.payer.dies(l)
			})
		}, inDoubt, "abort"},
		{"its vote was lost", false, func(w *world) trap {
			return w.banks[1].before(w.yes(1), w.banks[1].dies)
		}, refused, ""},
	} {
		scenario(t, c.name, c.essential, func(t *testing.T) {
			dsn := postgres.NewDatabase(t)
			pool, err := sql.Open("pgx", dsn)
			require.NoError(t, err)
			t.Cleanup(func() { assert.NoError(t, pool.Close()) })
			_, err = pool.Exec(fmt.Sprintf(`CREATE TABLE accounts (id INTEGER PRIMARY KEY, state TEXT);
				INSERT INTO accounts SELECT generate_series(0, %d), '{"Balance":%d}'`, accounts-1, opening))
			require.NoError(t, err)
			prepared := func() (n int) {
				require.NoError(t, pool.QueryRow("SELECT count(*) FROM pg_prepared_xacts WHERE database = current_database()").Scan(&n))
				return n
			}

			w := newWorld(t, setup{database: dsn})
			got := w.pay(c.trap(w))()
			require.Equal(t, c.told, got.Outcome, got.Error)
			w.until("the decision", time.Now().Add(hang), func() bool { return w.decision() == c.decision })
			require.Positive(t, prepared())

			w.start(w.banks[1])
			found := ask[sqltx.Recovery](t, w.banks[1].process, "Node.Recover", None{})
			require.Zero(t, found.Left)
			if c.decision == "commit" { // the load may have left some too
				require.Positive(t, found.Committed)
			} else {
				require.Positive(t, found.RolledBack)
			}
			require.Equal(t, c.decision == "commit", w.settles().paid())
			w.until("no prepared transaction", time.Now().Add(settling), func() bool { return prepared() == 0 })
		})
	}
}
