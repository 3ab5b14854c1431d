package sqltx

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"reflect"
	"strconv"
)

// relay is a driver whose statements run through a Conn. The database's own *sql.Stmt cannot
// be handed out: it would run in a scope without a savepoint, fail unseen, and after SQLite
// had rolled back, commit by itself.
//
// An attempt may unwind through the relay's pool and strand a connection there. Those hold
// nothing, and the pool goes with the attempt.
type relay struct {
	pool       *sql.DB
	statements []relayStmt // a query is an index here
}

func newRelay() *relay {
	r := new(relay)
	r.pool = sql.OpenDB(relayConn{r})
	return r
}

func (r *relay) add(s relayStmt) (*sql.Stmt, error) {
	r.statements = append(r.statements, s)
	return r.pool.PrepareContext(context.Background(), strconv.Itoa(len(r.statements)-1))
}

func (r *relay) close() {
	if r != nil {
		_ = r.pool.Close() // nothing in it can fail to close
	}
}

// relayConn is the relay's connector, driver and connection.
type relayConn struct{ *relay }

func (c relayConn) Connect(context.Context) (driver.Conn, error) { return c, nil }
func (c relayConn) Open(string) (driver.Conn, error)             { return c, nil }
func (c relayConn) Driver() driver.Driver                        { return c }
func (relayConn) Close() error                                   { return nil }
func (relayConn) Begin() (driver.Tx, error)                      { return nil, errors.ErrUnsupported }

// CheckNamedValue leaves arguments for the real driver to convert.
func (relayConn) CheckNamedValue(*driver.NamedValue) error { return nil }

func (c relayConn) Prepare(index string) (driver.Stmt, error) {
	i, err := strconv.Atoi(index)
	return c.statements[i], err
}

type relayStmt struct {
	conn     Conn
	query    string
	prepared *sql.Stmt // closed with its transaction
}

func (relayStmt) Close() error  { return nil }
func (relayStmt) NumInput() int { return -1 }

// database/sql calls only the forms with a context.
func (relayStmt) Exec([]driver.Value) (driver.Result, error) { return nil, errors.ErrUnsupported }
func (relayStmt) Query([]driver.Value) (driver.Rows, error)  { return nil, errors.ErrUnsupported }

func (r relayStmt) ExecContext(ctx context.Context, args []driver.NamedValue) (done driver.Result, err error) {
	err = r.conn.run(ctx, r.query, func(ctx context.Context, _ *session, _ bool) (err error) {
		done, err = r.prepared.ExecContext(ctx, arguments(args)...)
		return err
	})
	return done, err
}

func (r relayStmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	var relayed relayRows
	err := r.conn.run(ctx, r.query, func(ctx context.Context, s *session, selects bool) (err error) {
		if relayed.rows, err = r.prepared.QueryContext(ctx, arguments(args)...); err != nil { //nolint:rowserrcheck,sqlclosecheck // the session does
			return err
		}
		s.watch(result{rows: relayed.rows}, selects)
		relayed.columns, err = relayed.rows.ColumnTypes()
		return err
	})
	return relayed, err
}

func arguments(named []driver.NamedValue) []any {
	args := make([]any, len(named))
	for i, arg := range named {
		if args[i] = arg.Value; arg.Name != "" {
			args[i] = sql.Named(arg.Name, arg.Value)
		}
	}
	return args
}

type relayRows struct {
	rows    *sql.Rows
	columns []*sql.ColumnType
}

func (r relayRows) Close() error                            { return r.rows.Close() }
func (r relayRows) ColumnTypeScanType(i int) reflect.Type   { return r.columns[i].ScanType() }
func (r relayRows) ColumnTypeDatabaseTypeName(i int) string { return r.columns[i].DatabaseTypeName() }
func (r relayRows) ColumnTypeLength(i int) (int64, bool)    { return r.columns[i].Length() }
func (r relayRows) ColumnTypeNullable(i int) (bool, bool)   { return r.columns[i].Nullable() }

func (r relayRows) ColumnTypePrecisionScale(i int) (int64, int64, bool) {
	return r.columns[i].DecimalSize()
}

func (r relayRows) Columns() []string {
	names := make([]string, len(r.columns))
	for i, column := range r.columns {
		names[i] = column.Name()
	}
	return names
}

func (r relayRows) Next(values []driver.Value) error {
	if !r.rows.Next() {
		return cmp.Or(r.rows.Err(), io.EOF)
	}
	targets := make([]any, len(values))
	for i := range values {
		targets[i] = (*any)(&values[i])
	}
	return r.rows.Scan(targets...)
}
