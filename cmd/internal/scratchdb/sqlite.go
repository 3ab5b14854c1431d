// Package scratchdb gives a command a database to work in, and leaves nothing of it behind.
package scratchdb

import (
	"context"
	"database/sql"
	"errors"
	"net/url"
	"os"
	"path/filepath"

	_ "modernc.org/sqlite" // the driver

	"github.com/transactors/transactors/tl2/sqltx"
)

// Database is valid until the function that was given it returns.
type Database struct {
	Pool *sql.DB
	DB   *sqltx.DB
	// Prefix goes before the name of every table.
	Prefix string
}

// WithSQLite runs use with a new SQLite database in a temporary directory.
func WithSQLite(ctx context.Context, use func(Database) error) (err error) {
	dir, err := os.MkdirTemp("", "transactors-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	path := url.PathEscape(filepath.ToSlash(filepath.Join(dir, "scratch.db")))
	pool, err := sql.Open("sqlite", "file:"+path+"?_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=busy_timeout(1000)")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, pool.Close()) }()
	pool.SetMaxOpenConns(1) // SQLite has one writer, and the pool queues where SQLite would poll
	return with(ctx, pool, "", use)
}

func with(ctx context.Context, pool *sql.DB, prefix string, use func(Database) error) error {
	db, err := sqltx.New(ctx, pool)
	if err != nil {
		return err
	}
	return errors.Join(use(Database{pool, db, prefix}), db.Close())
}
