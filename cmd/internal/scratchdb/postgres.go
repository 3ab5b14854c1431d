// No error from this file holds the password. Everything is made in a new schema, since
// unique table names alone would leave sqltx's own table behind, and to drop that could
// take it from another program.

package scratchdb

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	connectLimit = 10 * time.Second
	dropLimit    = 10 * time.Second
)

// strayAt matches a URL whose password a reserved character has cut in two.
var strayAt = regexp.MustCompile(`^\w+://[^/?#@]*:[^/?#@]*[/?#@][^=]*@`)

// CheckDSN reports whether dsn is well formed, without connecting.
func CheckDSN(dsn string) error {
	_, err := parse(dsn)
	return err
}

// parse drops the parser's error, which quotes dsn and can only guess where the password
// in a malformed one is. It also refuses what would show a password as some other setting.
func parse(dsn string) (*pgx.ConnConfig, error) {
	config, err := pgx.ParseConfig(dsn)
	if err != nil || strings.TrimSpace(dsn) == "" || strayAt.MatchString(dsn) ||
		strings.Contains(fmt.Sprint(config.Host, config.User, config.Database, config.RuntimeParams), "password=") {
		return nil, errors.New("not a usable PostgreSQL connection string: write postgres://USER:PASSWORD@HOST:PORT/DATABASE " +
			"with reserved characters percent-encoded, or KEY=VALUE pairs, and check any files that it names")
	}
	return config, nil
}

// WithPostgres runs use in a new schema of the database at dsn, which it then drops, even
// if ctx has ended.
func WithPostgres(ctx context.Context, dsn string, use func(Database) error) (err error) {
	config, err := parse(dsn)
	if err != nil {
		return err
	}
	defer func() {
		if err != nil && config.Password != "" {
			err = masked{err, config.Password}
		}
	}()
	schema := "txbench_" + strings.ToLower(rand.Text())
	config.RuntimeParams["search_path"] = schema
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectLimit
	}
	pool := stdlib.OpenDB(*config)
	defer func() { err = errors.Join(err, pool.Close()) }()
	if err := pool.PingContext(ctx); err != nil {
		return err
	}
	// A CREATE that was interrupted may have happened, so it is not interrupted.
	firmly := func(statement string) error {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), dropLimit)
		defer cancel()
		if _, err := pool.ExecContext(ctx, statement); err != nil {
			return fmt.Errorf("%s: %w", statement, err)
		}
		return nil
	}
	if err := firmly("CREATE SCHEMA " + schema); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, firmly("DROP SCHEMA "+schema+" CASCADE")) }()
	return with(ctx, pool, schema+".", use)
}

type masked struct {
	error
	password string
}

func (m masked) Error() string { return strings.ReplaceAll(m.error.Error(), m.password, "***") }
func (m masked) Unwrap() error { return m.error }
