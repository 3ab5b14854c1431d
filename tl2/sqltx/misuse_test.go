package sqltx_test

import (
	"context"
	"database/sql"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/sqltx"
)

func TestTransactionControlIsRefused(t *testing.T) {
	onBoth(t, func(w *world) {
		refused := []string{
			"COMMIT", " begin", "End", "ROLLBACK TO x", "ABORT", "SAVEPOINT x", "RELEASE x", "START TRANSACTION",
			"PREPARE /**/ TRANSACTION 'x'", "-- x\n/* y */ commit", ";;COMMIT", "SELECT ';'; COMMIT", "\uFEFFCOMMIT",
			"CREATE TABLE triggers (atomic INT); COMMIT",
			"CREATE TRIGGER t AFTER INSERT ON items BEGIN SELECT 1; END; END",
		}
		allowed := []string{"SELECT '; COMMIT'", `SELECT 1 AS "; COMMIT" -- ; COMMIT`, "SELECT CASE WHEN true THEN 1 END;"}
		if w.postgres {
			refused = append(refused, `SELECT E'\''; COMMIT`, "/* /* */ */ COMMIT", "SELECT $a1$'$a1$; COMMIT")
			allowed = append(allowed, "DO $$ BEGIN PERFORM 1; END $$", "CREATE FUNCTION f() RETURNS INT BEGIN ATOMIC SELECT 1; END")
		} else {
			refused = append(refused, "SELECT 1 AS [']; COMMIT")
			allowed = append(allowed, "CREATE TRIGGER t AFTER INSERT ON items BEGIN SELECT 1; END;")
		}
		require.ErrorIs(w, w.run(func(tx *tl2.Tx) error {
			require.NoError(w, w.add(tx, 1))
			for _, query := range refused {
				require.ErrorContains(w, w.exec(tx, query), "not allowed", query)
				require.ErrorContains(w, w.db.In(tx).QueryRowContext(w.ctx, query).Scan(), "not allowed", query)
			}
			for _, query := range allowed {
				require.NoError(w, w.exec(tx, query), query)
			}
			return errBody
		}), errBody)
		w.holds()
	})
}

func TestOwnUnreadRowsAreNoReasonToRerun(t *testing.T) {
	onBoth(t, func(w *world) {
		require.NoError(w, w.run(w.adding(1, 2)))
		for _, query := range []string{"SELECT id FROM items", "UPDATE items SET parent = 1 RETURNING id"} {
			attempts := 0
			require.Error(w, w.run(func(tx *tl2.Tx) error {
				attempts++
				require.Equal(w, 1, attempts)
				rows, err := w.db.In(tx).QueryContext(w.ctx, query) //nolint:rowserrcheck // they are not read
				require.NoError(w, err)
				defer rows.Close()
				return tx.Nested(func(tx *tl2.Tx) error { return w.exec(tx, "DROP TABLE items") })
			}))
			w.holds(1, 2)
		}
	})
}

func TestBadInputIsAnError(t *testing.T) {
	onBoth(t, func(w *world) {
		var noContext context.Context
		_, err := sqltx.New(noContext, w.pool)
		require.ErrorContains(w, err, "nil")
		_, err = sqltx.New(w.ctx, nil)
		require.ErrorContains(w, err, "nil")
		require.ErrorContains(w, (*sqltx.DB)(nil).Close(), "nil")

		closed := w.handle(sqltx.Option{}, sqltx.WithTransient(nil))
		require.NoError(w, closed.Close())
		var kept sqltx.Conn
		require.NoError(w, w.run(func(tx *tl2.Tx) error {
			kept = w.db.In(tx)
			for _, c := range []sqltx.Conn{{}, w.db.In(nil), new(sqltx.DB).In(tx)} {
				assert.ErrorContains(w, c.QueryRowContext(w.ctx, insert, 1).Err(), "nil")
			}
			assert.ErrorContains(w, kept.QueryRowContext(noContext, insert, 1).Err(), "nil")
			assert.ErrorIs(w, closed.In(tx).QueryRowContext(w.ctx, insert, 1).Err(), sqltx.ErrClosed)
			return nil
		}))
		require.Error(w, kept.QueryRowContext(w.ctx, insert, 1).Err())
		require.Error(w, w.run(func(tx *tl2.Tx) error { return w.exec(tx, insert, make(chan int)) }))
		w.holds()
	})
}

func TestReadOnlyDatabaseRefusesWrites(t *testing.T) {
	onBoth(t, func(w *world) {
		require.Regexp(w, "read-?only", w.run(w.adding(1)))
		require.NoError(w, w.run(func(tx *tl2.Tx) error { return w.exec(tx, "SELECT id FROM items") }))
		w.holds()
		w.setUp("DELETE FROM items") // the pool's connections can still write
	}, sqltx.WithTxOptions(sql.TxOptions{ReadOnly: true}))
}
