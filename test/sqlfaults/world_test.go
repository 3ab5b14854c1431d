package sqlfaults

import (
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	_ "modernc.org/sqlite"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/internal/testkit/pgtest"
	"github.com/transactors/transactors/internal/testkit/proxy"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
	"github.com/transactors/transactors/tl2/sqltx"
)

var server = pgtest.Shared()

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(stopping{m})
}

type stopping struct{ *testing.M }

func (m stopping) Run() int {
	defer server.Stop()
	return m.M.Run()
}

// What the first database commits beside. That is then the decider.
const (
	alone    = "alone"
	store    = "store"
	sqlite   = "sqlite"
	postgres = "postgres"
)

var deciders = []string{store, sqlite, postgres}

// hang only turns a hang into a failure.
const hang = 20 * time.Second

func limited(t *testing.T) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithTimeout(testkit.Context(t), hang)
	t.Cleanup(cancel)
	return ctx, cancel
}

// database has a counter. One in PostgreSQL is used through a proxy, and inspected directly.
type database struct {
	*sqltx.DB
	pool, direct *sql.DB
	proxy        *proxy.Proxy
}

func openPool(t *testing.T, driver, dsn string) *sql.DB {
	pool, err := sql.Open(driver, dsn)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, pool.Close()) })
	return pool
}

func openDatabase(t *testing.T, driver, dsn string, connections int) *database {
	d := &database{direct: openPool(t, driver, dsn)}
	if driver == "pgx" {
		addr, _, _ := strings.Cut(dsn[strings.Index(dsn, "@")+1:], "/")
		d.proxy = proxy.Start(t, addr)
		dsn = strings.Replace(dsn, addr, d.proxy.Addr, 1)
	}
	d.pool = openPool(t, driver, dsn)
	d.pool.SetMaxOpenConns(connections)
	d.pool.SetMaxIdleConns(connections)
	var err error
	if d.DB, err = sqltx.New(t.Context(), d.pool); assert.NoError(t, err) {
		t.Cleanup(func() { assert.NoError(t, d.Close()) })
	}
	if d.direct.QueryRow("SELECT n FROM counter").Scan(new(int)) != nil {
		_, err = d.direct.Exec("CREATE TABLE counter (n INTEGER); INSERT INTO counter VALUES (0)")
	}
	require.NoError(t, err)
	return d
}

func (d *database) number(t require.TestingT, query string) (n int) {
	require.NoError(t, d.direct.QueryRow(query).Scan(&n))
	return n
}

func (d *database) prepared(t require.TestingT) int {
	return d.number(t, "SELECT count(*) FROM pg_prepared_xacts WHERE database = current_database()")
}

// site says where a world's lasting parts are.
type site struct{ Beside, First, Second, Dir string }

// spare has the databases that passing tests have left, since making one is slow.
var spare = make(chan string, 256)

func emptyDatabase(t *testing.T) (dsn string) {
	select {
	case dsn = <-spare:
	default:
		dsn = server.NewDatabase(t)
	}
	pool := openPool(t, "pgx", dsn)
	t.Cleanup(func() {
		if t.Failed() {
			return
		}
		if _, err := pool.Exec("DROP TABLE counter, transactors_commits"); assert.NoError(t, err) {
			spare <- dsn
		}
	})
	return dsn
}

func newSite(t *testing.T, beside string) site {
	s := site{Beside: beside, First: emptyDatabase(t), Dir: t.TempDir()}
	if beside == postgres {
		s.Second = emptyDatabase(t)
	}
	return s
}

// world is one counter kept in memory, in PostgreSQL and in what that commits beside.
type world struct {
	memory        *tl2.Var[int]
	first, second *database
	store         *durable.Store
	region        *durable.Region
	decider       sqltx.Decider
}

func (s site) open(t *testing.T, connections int) *world {
	w := &world{memory: tl2.NewVar(0), first: openDatabase(t, "pgx", s.First, connections)}
	w.decider = sqltx.ByDatabase(w.first.DB)
	switch s.Beside {
	case store:
		var err error
		w.store, err = durable.Open(filepath.Join(s.Dir, "store"), durable.WithoutSync())
		require.NoError(t, err)
		t.Cleanup(func() { assert.NoError(t, w.store.Close()) })
		w.region, err = w.store.Region(t.Context(), "counter")
		require.NoError(t, err)
		w.decider = sqltx.ByStore(w.store)
	case sqlite:
		const pragmas = "?_pragma=busy_timeout(5000)&_pragma=journal_mode(wal)&_pragma=synchronous(off)"
		w.second = openDatabase(t, "sqlite", filepath.Join(s.Dir, "second.db")+pragmas, connections)
	case postgres:
		w.second = openDatabase(t, "pgx", s.Second, connections)
	}
	if w.second != nil {
		w.decider = sqltx.ByDatabase(w.second.DB)
	}
	return w
}

func (w *world) databases() []*database {
	if w.second == nil {
		return []*database{w.first}
	}
	return []*database{w.first, w.second}
}

func (w *world) stored(tx *tl2.Tx) (int, error) {
	var raw [8]byte
	_, err := w.region.ReadAt(tx, raw[:], 0)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return int(binary.BigEndian.Uint64(raw[:])), err
}

// increment adds one everywhere.
func (w *world) increment(tx *tl2.Tx) error {
	for _, d := range w.databases() {
		if _, err := d.In(tx).ExecContext(tx.Context(), "UPDATE counter SET n = n + 1"); err != nil {
			return err
		}
	}
	w.memory.Set(tx, w.memory.Get(tx)+1)
	if w.store == nil {
		return nil
	}
	n, err := w.stored(tx)
	if err != nil {
		return err
	}
	return w.region.WriteAt(tx, binary.BigEndian.AppendUint64(nil, uint64(n+1)), 0)
}

// settles waits for what goes on in the background, and checks that all is as it should be.
func (w *world) settles(t *testing.T, want int) {
	t.Helper()
	ctx, _ := limited(t)
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		for _, d := range w.databases() {
			require.Zero(t, d.pool.Stats().InUse, "connections in use")
			if d.proxy != nil {
				require.Zero(t, d.number(t, "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() "+
					"AND backend_type = 'client backend' AND xact_start IS NOT NULL AND pid <> pg_backend_pid()"), "open transactions")
				require.Zero(t, d.prepared(t), "prepared transactions")
			}
		}
	}, hang, 2*time.Millisecond)
	require.NoError(t, tl2.Atomically(ctx, func(tx *tl2.Tx) (err error) {
		memory, stored := w.memory.Get(tx), want
		if w.store != nil {
			stored, err = w.stored(tx)
		}
		if err == nil && (memory != want || stored != want) {
			err = fmt.Errorf("memory has %d and the store %d, not %d", memory, stored, want)
		}
		return err
	}))
	for i, d := range w.databases() {
		require.Equal(t, want, d.number(t, "SELECT n FROM counter"), "database %d", i+1)
	}
}

// carriesOn checks that the world settles, and that it then still works.
func (w *world) carriesOn(t *testing.T, want int) {
	t.Helper()
	w.settles(t, want)
	ctx, _ := limited(t)
	require.NoError(t, tl2.Atomically(ctx, w.increment))
	w.settles(t, want+1)
}

func requireSprung(t *testing.T, sprung <-chan struct{}) {
	t.Helper()
	select {
	case <-sprung:
	case <-time.After(hang):
		t.Fatal("the fault never happened")
	}
}
