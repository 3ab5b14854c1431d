package sqltx

import (
	"context"
	"database/sql"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// Conn runs statements in a memory transaction. It has the methods of a [sql.Tx] that
// sqlc's DBTX needs, and none to commit with. It is valid only inside that transaction.
//
// After a statement fails, the others fail too, and so does the commit, until the
// [tl2.Tx.Nested] scope it was in is rolled back. So put a statement whose failure you
// expect in a scope of its own. A serialization failure, a deadlock or a busy database
// runs the body again, after a pause.
//
// A service's handler gives up its turn while it waits for the database.
type Conn struct {
	db *DB
	tx *stm.Tx
}

// In returns the database as part of tx. Its transaction begins at the first statement.
// Every call with one tx, in a service reached by Call too, gives the same one.
func (d *DB) In(tx *tl2.Tx) Conn { return Conn{d, (*stm.Tx)(tx)} }

// ExecContext is [sql.Tx.ExecContext].
func (c Conn) ExecContext(ctx context.Context, query string, args ...any) (result sql.Result, err error) {
	err = c.run(ctx, query, func(ctx context.Context, s *session, _ bool) (err error) {
		result, err = s.sqlTx.ExecContext(ctx, query, args...)
		return err
	})
	return result, err
}

// QueryContext is [sql.Tx.QueryContext].
func (c Conn) QueryContext(ctx context.Context, query string, args ...any) (rows *sql.Rows, err error) {
	err = c.run(ctx, query, func(ctx context.Context, s *session, selects bool) (err error) {
		if rows, err = s.sqlTx.QueryContext(ctx, query, args...); err == nil { //nolint:rowserrcheck // the session does
			s.watch(result{rows: rows}, selects)
		}
		return err
	})
	return rows, err
}

// QueryRowContext is [sql.Tx.QueryRowContext].
func (c Conn) QueryRowContext(ctx context.Context, query string, args ...any) (row *sql.Row) {
	err := c.run(ctx, query, func(ctx context.Context, s *session, selects bool) error {
		row = s.sqlTx.QueryRowContext(ctx, query, args...)
		s.watch(result{row: row}, selects)
		return row.Err()
	})
	if err != nil {
		return failedRow(err)
	}
	return row
}

// PrepareContext is [sql.Tx.PrepareContext]. Each execution is a statement like any other,
// in the scope that is open at the time.
func (c Conn) PrepareContext(ctx context.Context, query string) (stmt *sql.Stmt, err error) {
	err = c.run(ctx, query, func(ctx context.Context, s *session, _ bool) error {
		prepared, err := s.sqlTx.PrepareContext(ctx, query) //nolint:sqlclosecheck // its transaction does
		if err != nil {
			return err
		}
		if s.relay == nil {
			s.relay = newRelay()
		}
		stmt, err = s.relay.add(relayStmt{c, query, prepared})
		return err
	})
	return stmt, err
}

func (c Conn) run(ctx context.Context, query string, statement func(ctx context.Context, s *session, selects bool) error) error {
	switch {
	case c.db == nil || c.db.cancel == nil:
		return errNilDB
	case ctx == nil:
		return stm.ErrNilContext
	}
	if err := c.tx.Usable(); err != nil {
		return err
	}
	selects, err := inspect(query, c.db.dialect)
	if err != nil {
		return err
	}
	return c.db.sessionOf(c.tx).run(ctx, selects, statement)
}

// failedRow makes a Row with an error, for which database/sql has no constructor: a query
// returns its context's error before it touches the pool.
func failedRow(err error) *sql.Row {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	return new(sql.DB).QueryRowContext(failedContext{ended, err}, "")
}

type failedContext struct {
	context.Context
	err error
}

func (c failedContext) Err() error { return c.err }
