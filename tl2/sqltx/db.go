// Package sqltx makes a database/sql transaction part of a memory transaction, so that
// memory and the database change together or not at all.
//
// Any driver works when the database is the only durable resource in a commit: its
// COMMIT is then the decision. PostgreSQL can also prepare, and so commit beside a
// durable store or another database; call [DB.Recover] after a crash.
//
// Isolation inside the database is the database's own, and [tl2.Tx.Retry] does not wake
// for a change there.
package sqltx

import (
	"context"
	"crypto/rand"
	"database/sql"
	"encoding/hex"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/workers"
)

// ErrClosed is returned by a use of a [DB] after [DB.Close].
var ErrClosed = errors.New("sqltx: closed")

// table has the database's identity, and a row for each recent commit.
const table = "transactors_commits"

type dialect uint8

const (
	generic dialect = iota
	sqlite
	postgres
)

// DB is a database that memory transactions can use. Any number of goroutines can share it.
type DB struct {
	pool      *sql.DB
	options   sql.TxOptions
	transient func(error) bool
	dialect   dialect
	identity  [8]byte
	prefix    [8]byte // of this DB's tickets
	tickets   atomic.Uint64

	ctx        context.Context // ends at Close
	cancel     context.CancelFunc
	background *workers.Pool

	// mu guards the rest. Rank: leaf.
	mu        sync.Mutex
	holders   map[*stm.Tx]struct{} // those that have a connection
	resolving int                  // commits in doubt
	spent     []string             // rows of table that can go
}

// Option configures a [DB].
type Option struct{ apply func(*DB) }

// WithTxOptions sets the isolation level of the database's transactions, or makes them
// read-only. A read-only one can commit beside any other resource.
func WithTxOptions(options sql.TxOptions) Option { return Option{func(d *DB) { d.options = options }} }

// WithTransient names more errors on which to run the body again. Serialization failures,
// deadlocks and a busy database are known for PostgreSQL, SQLite and MySQL.
func WithTransient(transient func(error) bool) Option {
	return Option{func(d *DB) { d.transient = transient }}
}

// New returns pool as a DB. It makes the table transactors_commits if that is missing,
// through which a commit whose reply was lost is settled.
func New(ctx context.Context, pool *sql.DB, opts ...Option) (*DB, error) {
	if ctx == nil {
		return nil, stm.ErrNilContext
	}
	if pool == nil {
		return nil, stm.Misuse("sqltx: the *sql.DB is nil")
	}
	d := &DB{pool: pool, holders: make(map[*stm.Tx]struct{}), background: workers.New()}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(d)
		}
	}
	if err := d.identify(ctx); err != nil {
		return nil, fmt.Errorf("sqltx: cannot use the table %s: %w", table, err)
	}
	var version string
	if err := pool.QueryRowContext(ctx, "SELECT current_setting('server_version_num')").Scan(&version); err == nil {
		d.dialect = postgres
	} else if err := pool.QueryRowContext(ctx, "SELECT sqlite_version()").Scan(&version); err == nil {
		d.dialect = sqlite
	} else if err := pool.PingContext(ctx); err != nil {
		return nil, err
	}
	_, _ = rand.Read(d.prefix[:]) // it never fails
	d.ctx, d.cancel = context.WithCancel(context.Background())
	return d, nil
}

// identify reads before it writes, so that a user who may not create tables can work with
// one made for them. A write can lose a race with another process, so it tries again.
func (d *DB) identify(ctx context.Context) (err error) {
	const tries = 6
	for try := range tries {
		var identity string
		if d.pool.QueryRowContext(ctx, "SELECT note FROM "+table+" WHERE id = 'identity'").Scan(&identity) == nil {
			if len(identity) != hex.EncodedLen(len(d.identity)) {
				return fmt.Errorf("%q is not an identity", identity)
			}
			_, err := hex.Decode(d.identity[:], []byte(identity))
			return err
		}
		if err != nil && !pause(ctx, try+3) {
			return ctx.Err()
		}
		_, _ = rand.Read(d.identity[:])
		_, err = d.pool.ExecContext(ctx, "CREATE TABLE IF NOT EXISTS "+table+" (id VARCHAR(64) PRIMARY KEY, note VARCHAR(64))")
		if err == nil {
			_, err = d.pool.ExecContext(ctx, fmt.Sprintf("INSERT INTO %s (id, note) VALUES ('identity', '%x')", table, d.identity))
		}
	}
	return err
}

// Close ends the DB's background work, and leaves the *sql.DB open. A commit that is still
// in doubt is given up, and a prepared transaction that could not be finished is left for
// [DB.Recover]. Closing twice does nothing.
func (d *DB) Close() error {
	if d == nil || d.cancel == nil {
		return errNilDB
	}
	const lastSweep = 5 * time.Second
	ctx, cancel := context.WithTimeout(context.Background(), lastSweep)
	defer cancel()
	d.cancel()
	d.background.Close()
	<-d.background.Done()
	return d.sweep(ctx)
}

const errNilDB stm.Misuse = "sqltx: the DB is nil, or was not made by New"
