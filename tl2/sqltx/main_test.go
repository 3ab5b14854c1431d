package sqltx_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	_ "modernc.org/sqlite"

	"github.com/transactors/transactors/internal/testkit/pgtest"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/sqltx"
	"github.com/transactors/transactors/transactor"
)

var (
	server  = pgtest.Shared("deadlock_timeout=20ms")
	errBody = errors.New("the body's own error")
)

const hung, poll = 12 * time.Second, time.Millisecond

type suite struct{ *testing.M }

func (s suite) Run() int {
	defer server.Stop()
	return s.M.Run()
}

func TestMain(m *testing.M) { goleak.VerifyTestMain(suite{m}) }

// world is a table of ids, and a variable for each that says whether it is there.
type world struct {
	*testing.T
	ctx      context.Context
	postgres bool
	pool     *sql.DB
	db       *sqltx.DB
	cached   [64]*tl2.Var[bool]
}

func newWorld(t *testing.T, driver string, opts ...sqltx.Option) *world {
	w := &world{T: t, postgres: driver == "pgx"}
	dsn := filepath.Join(t.TempDir(), "db") + "?_pragma=foreign_keys(1)&_pragma=journal_mode(wal)&_pragma=synchronous(off)"
	if w.postgres {
		dsn = server.NewDatabase(t)
	}
	var err error
	var cancel context.CancelFunc
	w.ctx, cancel = context.WithTimeout(t.Context(), hung)
	t.Cleanup(cancel)
	w.pool, err = sql.Open(driver, dsn)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, w.pool.Close()) })
	w.setUp("CREATE TABLE items (id INT PRIMARY KEY, parent INT REFERENCES items DEFERRABLE INITIALLY DEFERRED)")
	w.db = w.handle(opts...)
	for i := range w.cached {
		w.cached[i] = tl2.NewVar(false)
	}
	return w
}

func onBoth(t *testing.T, test func(*world), opts ...sqltx.Option) {
	for _, driver := range []string{"sqlite", "pgx"} {
		t.Run(driver, func(t *testing.T) { test(newWorld(t, driver, opts...)) })
	}
}

func (w *world) handle(opts ...sqltx.Option) *sqltx.DB {
	db, err := sqltx.New(w.ctx, w.pool, opts...)
	require.NoError(w, err)
	w.Cleanup(func() { assert.NoError(w, db.Close()) })
	return db
}

func (w *world) setUp(query string) {
	_, err := w.pool.ExecContext(w.ctx, query)
	require.NoError(w, err)
}

func (w *world) run(body func(*tl2.Tx) error) error { return tl2.Atomically(w.ctx, body) }

func (w *world) exec(tx *tl2.Tx, query string, args ...any) error {
	_, err := w.db.In(tx).ExecContext(w.ctx, query, args...)
	return err
}

const insert = "INSERT INTO items (id) VALUES ($1)"

// add puts ids in both the table and memory.
func (w *world) add(tx *tl2.Tx, ids ...int) error {
	for _, id := range ids {
		if err := w.exec(tx, insert, id); err != nil {
			return err
		}
		w.cached[id].Set(tx, true)
	}
	return nil
}

func (w *world) adding(ids ...int) func(*tl2.Tx) error {
	return func(tx *tl2.Tx) error { return w.add(tx, ids...) }
}

func (w *world) serve(handler func(*tl2.Tx, int) error) *transactor.Service[int, int] {
	system := transactor.NewSystem()
	w.Cleanup(func() { assert.NoError(w, system.Shutdown(context.WithoutCancel(w.ctx))) })
	service, err := transactor.Serve(system, func(tx *tl2.Tx, id int) (int, error) { return id, handler(tx, id) })
	require.NoError(w, err)
	return service
}

func (w *world) adder() *transactor.Service[int, int] {
	return w.serve(func(tx *tl2.Tx, id int) error { return w.add(tx, id) })
}

// holds checks that both sides have just these ids, and that nothing is left open.
func (w *world) holds(want ...int) {
	w.Helper()
	// Another member may still be finishing.
	require.Eventually(w, func() bool { return w.pool.Stats().InUse == 0 }, hung, poll, "a connection has leaked")
	var stored, cached []int
	rows, err := w.pool.QueryContext(w.ctx, "SELECT id FROM items ORDER BY id")
	require.NoError(w, err)
	defer rows.Close()
	for rows.Next() {
		stored = append(stored, 0)
		require.NoError(w, rows.Scan(&stored[len(stored)-1]))
	}
	require.NoError(w, rows.Err())
	for id, v := range w.cached {
		if v.Load() {
			cached = append(cached, id)
		}
	}
	assert.Equal(w, want, stored, "in the database")
	assert.Equal(w, want, cached, "in memory")
	if w.postgres {
		assert.Zero(w, w.count("pg_prepared_xacts WHERE database = current_database()"))
		// The server learns of a closed connection a little later.
		const open = "pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in%'"
		assert.Eventually(w, func() bool { return w.count(open) == 0 }, hung, poll, "a transaction is left open")
	}
}

func (w *world) count(from string) (n int) {
	assert.NoError(w, w.pool.QueryRowContext(w.ctx, fmt.Sprint("SELECT count(*) FROM ", from)).Scan(&n))
	return n
}

func upTo(n int) (ids []int) {
	for id := range n {
		ids = append(ids, id)
	}
	return ids
}
