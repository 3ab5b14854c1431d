package sqltx

import (
	"context"
	"database/sql"
	"errors"
)

// result is what a query gave the body: rows or a row. Its failure may come only as it is read.
type result struct {
	rows  *sql.Rows
	row   *sql.Row
	scope uint32
}

func (r result) state() (closed bool, err error) {
	if r.rows == nil {
		return false, nil
	}
	_, err = r.rows.Columns()
	return err != nil, readFailure(r.rows.Err())
}

func (r result) close() error {
	if r.rows != nil {
		_ = r.rows.Close() // Err has it
		return readFailure(r.rows.Err())
	}
	_ = r.row.Scan()                 // a Row closes only through Scan,
	return readFailure(r.row.Scan()) // which from then on tells how its reading ended
}

// readFailure leaves out the end of a query's context, which rows may report although they
// were closed first. If it did harm, the next statement or the commit fails.
func readFailure(err error) error {
	if errors.Is(err, sql.ErrNoRows) || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return nil
	}
	return err
}
