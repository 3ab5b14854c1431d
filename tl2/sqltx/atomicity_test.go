package sqltx_test

import (
	"context"
	"database/sql"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/sqltx"
)

// dbtx is the interface that sqlc generates.
type dbtx interface {
	ExecContext(context.Context, string, ...any) (sql.Result, error)
	PrepareContext(context.Context, string) (*sql.Stmt, error)
	QueryContext(context.Context, string, ...any) (*sql.Rows, error)
	QueryRowContext(context.Context, string, ...any) *sql.Row
}

var _ dbtx = sqltx.Conn{}

func TestBothCommitOrNeither(t *testing.T) {
	onBoth(t, func(w *world) {
		require.NoError(w, w.run(w.adding(1)))
		then := func(end func(*tl2.Tx) error) error {
			return w.run(func(tx *tl2.Tx) error { require.NoError(w, w.add(tx, 2)); return end(tx) })
		}
		require.ErrorIs(w, then(func(*tl2.Tx) error { return errBody }), errBody)
		require.PanicsWithValue(w, "body", func() { _ = then(func(*tl2.Tx) error { panic("body") }) })
		require.ErrorIs(w, then(func(tx *tl2.Tx) error { tx.OnPrepare(func() error { return errBody }); return nil }), errBody)
		err := then(func(tx *tl2.Tx) error {
			require.NoError(w, w.exec(tx, "INSERT INTO items VALUES (3, 99)"), "the constraint is deferred")
			return nil
		})
		require.Regexp(w, "(?i)foreign key", err)
		w.holds(1)

		next := tl2.NewVar(4)
		require.NoError(w, w.run(func(tx *tl2.Tx) error {
			id := next.Get(tx)
			err := w.add(tx, id)
			if id == 4 {
				next.Store(5)
			}
			return err
		}))
		w.holds(1, 5)
	})
}

func TestScopesAreSavepoints(t *testing.T) {
	onBoth(t, func(w *world) {
		require.NoError(w, w.run(func(tx *tl2.Tx) error {
			require.Error(w, tx.Nested(w.adding(1, 1)))
			require.NoError(w, tx.Nested(w.adding(2)))
			require.ErrorIs(w, tx.Nested(func(tx *tl2.Tx) error {
				require.NoError(w, errors.Join(tx.Nested(w.adding(3)), w.add(tx, 4)))
				require.Error(w, tx.Nested(w.adding(2)))
				require.NoError(w, w.add(tx, 5))
				return errBody
			}), errBody)
			return tx.OrElse(func(tx *tl2.Tx) error {
				require.NoError(w, w.add(tx, 6))
				tx.Retry()
				return nil
			}, w.adding(7))
		}))
		w.holds(2, 7)
	})
}

func TestRolledBackScopeKeepsItsSnapshot(t *testing.T) {
	onBoth(t, func(w *world) {
		require.NoError(w, w.run(func(tx *tl2.Tx) error {
			count := func() (n int) {
				require.NoError(w, w.db.In(tx).QueryRowContext(w.ctx, "SELECT count(*) FROM items").Scan(&n))
				return n
			}
			_ = tx.Nested(func(*tl2.Tx) error { assert.Zero(w, count()); return errBody })
			require.NoError(w, w.run(w.adding(1)))
			assert.Zero(w, count())
			return nil
		}))
		w.holds(1)
	}, sqltx.WithTxOptions(sql.TxOptions{Isolation: sql.LevelSerializable}))
}

func TestRolledBackScopeSparesOuterRows(t *testing.T) {
	w := newWorld(t, "sqlite")
	require.NoError(t, w.run(w.adding(1, 2, 3)))
	seen := 0
	require.NoError(t, w.run(func(tx *tl2.Tx) error {
		rows, err := w.db.In(tx).QueryContext(w.ctx, "SELECT id FROM items")
		require.NoError(t, err)
		defer rows.Close()
		for ; rows.Next(); seen++ {
			require.Error(t, tx.Nested(w.adding(1)))
		}
		return rows.Err()
	}))
	assert.Equal(t, 3, seen)
	w.holds(1, 2, 3)
}

func TestPreparedStatementFollowsScopes(t *testing.T) {
	onBoth(t, func(w *world) {
		var stmt *sql.Stmt
		require.NoError(w, w.run(func(tx *tl2.Tx) (err error) {
			stmt, err = w.db.In(tx).PrepareContext(w.ctx, insert+" RETURNING id, parent") //nolint:sqlclosecheck // it is used too late, below
			require.NoError(w, err)
			_ = tx.Nested(func(*tl2.Tx) error {
				_, err := stmt.ExecContext(w.ctx, 1)
				require.NoError(w, err)
				return errBody
			})
			var id int
			var parent *int
			require.NoError(w, stmt.QueryRowContext(w.ctx, 2).Scan(&id, &parent))
			assert.Nil(w, parent)
			w.cached[id].Set(tx, true)
			return nil
		}))
		_, err := stmt.ExecContext(w.ctx, 3)
		require.ErrorContains(w, err, "closed")
		w.holds(2)
	})
}

func TestSwallowedErrorFailsTheCommit(t *testing.T) {
	onBoth(t, func(w *world) {
		const late = "SELECT abs(-9223372036854775806 - id) FROM items ORDER BY id" // overflows in the second row
		queries := []string{"INSERT INTO items (id) VALUES (1) RETURNING id", "SELECT nonsense", late}
		if !w.postgres {
			queries = append(queries, "INSERT OR ROLLBACK INTO items (id) VALUES (1) RETURNING id")
		}
		drain := func(rows *sql.Rows, err error) error {
			if err != nil {
				return err
			}
			defer rows.Close()
			for rows.Next() {
			}
			return rows.Err()
		}
		ways := map[string]func(dbtx, string) error{
			"exec": func(c dbtx, q string) error { _, err := c.ExecContext(w.ctx, q); return err },
			"rows": func(c dbtx, q string) error { return drain(c.QueryContext(w.ctx, q)) },
			"row":  func(c dbtx, q string) error { return c.QueryRowContext(w.ctx, q).Scan(new(int64)) },
			"stmt": func(c dbtx, q string) error {
				next, err := c.PrepareContext(w.ctx, insert)
				require.NoError(w, err)
				defer next.Close()
				stmt, err := c.PrepareContext(w.ctx, q)
				if err == nil {
					defer stmt.Close()
					err = drain(stmt.QueryContext(w.ctx))
				}
				_, _ = next.ExecContext(w.ctx, 4)
				return err
			},
		}
		for name, way := range ways {
			for _, query := range queries {
				if query == late && name == "row" && !w.postgres {
					continue // SQLite never gets to the second
				}
				for _, more := range [][]int{nil, {3}} {
					require.Error(w, w.run(func(tx *tl2.Tx) error {
						require.NoError(w, w.add(tx, 1, 2))
						require.Error(w, way(w.db.In(tx), query), "%s: %s", name, query)
						_ = w.add(tx, more...)
						return nil
					}), "%s: %s", name, query)
					w.holds()
				}
			}
		}
	})
}

func TestScopeCannotUndoSQLitesOwnRollback(t *testing.T) {
	w := newWorld(t, "sqlite")
	require.ErrorContains(t, w.run(func(tx *tl2.Tx) error {
		require.NoError(t, w.add(tx, 1))
		require.Error(t, tx.Nested(func(tx *tl2.Tx) error { return w.exec(tx, "INSERT OR ROLLBACK INTO items (id) VALUES (1)") }))
		require.Error(t, w.add(tx, 2))
		return nil
	}), "UNIQUE")
	w.holds()
}

func TestHarmlessResultsDoNotFailTheCommit(t *testing.T) {
	onBoth(t, func(w *world) {
		for id := range 20 {
			require.NoError(w, w.run(func(tx *tl2.Tx) error {
				c := w.db.In(tx)
				require.NoError(w, w.add(tx, id))
				require.ErrorIs(w, c.QueryRowContext(w.ctx, "SELECT id FROM items WHERE id < 0").Scan(new(int)), sql.ErrNoRows)
				ctx, cancel := context.WithCancel(w.ctx)
				rows, err := c.QueryContext(ctx, "SELECT id FROM items") //nolint:rowserrcheck // they are not read
				require.NoError(w, err)
				require.NoError(w, rows.Close()) //nolint:sqlclosecheck // it must come first
				cancel()
				_, err = c.QueryContext(w.ctx, "SELECT id FROM items") //nolint:rowserrcheck,sqlclosecheck // left open
				return err
			}))
		}
		w.holds(upTo(20)...)
	})
}

func TestOnlyOneDatabaseNeedNotPrepare(t *testing.T) {
	onBoth(t, func(w *world) {
		other := newWorld(w.T, "sqlite")
		err := w.run(func(tx *tl2.Tx) error { return errors.Join(w.add(tx, 1), other.add(tx, 1)) })
		if w.postgres {
			require.NoError(w, err)
			w.holds(1)
			other.holds(1)
			return
		}
		require.ErrorContains(w, err, "cannot prepare")
		other.holds()
		w.holds()
		require.NoError(w, w.run(func(tx *tl2.Tx) error { return errors.Join(w.add(tx, 1), other.exec(tx, "SELECT 1")) }))
		w.holds(1)
	})
}
