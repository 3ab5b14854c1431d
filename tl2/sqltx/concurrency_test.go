package sqltx_test

import (
	"context"
	"database/sql"
	"errors"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cluster"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/sqltx"
)

func TestRefusedTransactionsRunAgain(t *testing.T) {
	onBoth(t, func(w *world) {
		const clients, each = 4, 8
		var read sync.WaitGroup
		var attempts atomic.Int32
		read.Add(clients)
		require.NoError(w, errors.Join(testkit.All(clients, func(int) (err error) {
			meet := sync.OnceFunc(func() { read.Done(); read.Wait() })
			for range each {
				err = errors.Join(err, w.run(func(tx *tl2.Tx) error {
					attempts.Add(1)
					var n int
					if err := w.db.In(tx).QueryRowContext(w.ctx, "SELECT count(*) FROM items").Scan(&n); err != nil {
						return err
					}
					meet()
					stmt, err := w.db.In(tx).PrepareContext(w.ctx, insert)
					if err != nil {
						return err
					}
					defer stmt.Close()
					_, _ = stmt.ExecContext(w.ctx, n)
					w.cached[n].Set(tx, true)
					return nil
				}))
			}
			return err
		})...))
		assert.Greater(w, int(attempts.Load()), clients*each)
		w.holds(upTo(clients * each)...)
	}, sqltx.WithTxOptions(sql.TxOptions{Isolation: sql.LevelSerializable}))
}

func TestDeadlockRunsAgain(t *testing.T) {
	w := newWorld(t, "pgx")
	require.NoError(t, w.run(w.adding(0, 1)))
	var locked sync.WaitGroup
	var attempts atomic.Int32
	locked.Add(2)
	require.NoError(t, errors.Join(testkit.All(2, func(i int) error {
		meet := sync.OnceFunc(func() { locked.Done(); locked.Wait() })
		return w.run(func(tx *tl2.Tx) error {
			const touch = "UPDATE items SET parent = NULL WHERE id = $1"
			attempts.Add(1)
			err := w.exec(tx, touch, i)
			meet()
			return errors.Join(err, w.exec(tx, touch, 1-i), w.add(tx, 2+i))
		})
	})...))
	assert.Greater(t, int(attempts.Load()), 2)
	w.holds(0, 1, 2, 3)
}

func TestServicesCommitWithTheirClient(t *testing.T) {
	onBoth(t, func(w *world) {
		service := w.adder()
		for _, end := range []error{errBody, nil} {
			require.ErrorIs(w, w.run(func(tx *tl2.Tx) error {
				require.NoError(w, w.add(tx, 1))
				_, err := service.Call(tx, 1)
				require.Error(w, err, "it sees its client's row")
				_, err = service.Call(tx, 2)
				return errors.Join(err, end)
			}), end)
			require.ErrorIs(w, w.run(func(tx *tl2.Tx) error {
				_, err := service.Request(tx, 3).Wait(tx)
				return errors.Join(err, end)
			}), end)
			if end != nil {
				w.holds()
			}
		}
		w.holds(1, 2, 3)
	})
}

func TestTwoMembersOnOneDatabaseEnd(t *testing.T) {
	const deferred = "CREATE TABLE late (id INT UNIQUE DEFERRABLE INITIALLY DEFERRED)"
	for _, c := range []struct {
		name, driver string
		theirs, pool int
		twoHandles   bool
		atCommit     bool
		commits      bool
	}{
		{name: "different rows", driver: "pgx", theirs: 2, commits: true},
		{name: "one row", driver: "pgx", theirs: 1},
		{name: "one row through two handles", driver: "pgx", theirs: 1, twoHandles: true},
		{name: "a deferred constraint", driver: "pgx", theirs: 2, atCommit: true},
		{name: "one connection", driver: "pgx", theirs: 2, pool: 1},
		{name: "one writer", driver: "sqlite", theirs: 2},
		{name: "one writer through two handles", driver: "sqlite", theirs: 2, twoHandles: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, c.driver)
			w.pool.SetMaxOpenConns(c.pool)
			other := *w
			if c.twoHandles {
				other.db = w.handle()
			}
			also := "SELECT 1"
			if c.atCommit {
				w.setUp(deferred)
				also = "INSERT INTO late VALUES (1)"
			}
			service := w.serve(func(tx *tl2.Tx, id int) error { return errors.Join(other.add(tx, id), other.exec(tx, also)) })
			err := w.run(func(tx *tl2.Tx) error {
				if err := errors.Join(w.add(tx, 1), w.exec(tx, also)); err != nil {
					return err
				}
				_, err := service.Request(tx, c.theirs).Wait(tx)
				return err
			})
			if c.commits {
				require.NoError(t, err)
				w.holds(1, 2)
				return
			}
			require.ErrorIs(t, err, cluster.ErrConflict)
			require.ErrorContains(t, err, "use Call")
			w.holds()
		})
	}
}

// block has a stranger insert id without committing. Others then wait for its row or, on
// SQLite, for the only connection.
func (w *world) block(id int) (awaitWaiter, release func()) {
	waiting := func() bool {
		return w.count("pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'") > 0
	}
	if !w.postgres {
		w.pool.SetMaxOpenConns(1)
		waiting = func() bool { return w.pool.Stats().WaitCount > 0 }
	}
	stranger, err := w.pool.BeginTx(w.ctx, nil)
	require.NoError(w, err)
	_, err = stranger.ExecContext(w.ctx, insert, id)
	require.NoError(w, err)
	return func() { require.Eventually(w, waiting, hung, poll) }, func() { require.NoError(w, stranger.Rollback()) }
}

func TestCancellationEndsAWait(t *testing.T) {
	onBoth(t, func(w *world) {
		awaitWaiter, release := w.block(1)
		ctx, cancel := context.WithCancel(w.ctx)
		defer cancel()
		wait := testkit.Go(func() error { return tl2.Atomically(ctx, w.adding(2, 1)) }) // whose statements have another context
		awaitWaiter()
		cancel()
		require.ErrorIs(w, wait(), context.Canceled)
		require.NoError(w, w.ctx.Err())
		release()
		require.NoError(w, w.run(w.adding(2)))
		w.holds(2)
	})
}

func TestAbortWakesAWaitingDependant(t *testing.T) {
	onBoth(t, func(w *world) {
		awaitWaiter, release := w.block(1)
		box := mailbox.New[int]()
		woken := make(chan struct{})
		wait := testkit.Go(func() error {
			return w.run(func(tx *tl2.Tx) error {
				id, err := box.Receive(tx)
				if err != nil {
					return err
				}
				if id == 1 {
					defer close(woken)
				}
				return w.add(tx, id)
			})
		})
		require.ErrorIs(w, w.run(func(tx *tl2.Tx) error {
			require.NoError(w, box.Send(tx, 1))
			awaitWaiter()
			return errBody
		}), errBody)
		<-woken
		require.NoError(w, w.ctx.Err())
		release()
		require.NoError(w, box.Post(w.ctx, 2))
		require.NoError(w, wait())
		w.holds(2)
	})
}

func TestOneConnectionServesEveryone(t *testing.T) {
	onBoth(t, func(w *world) {
		const clients, each = 6, 10
		w.pool.SetMaxOpenConns(1)
		total := tl2.NewVar(0)
		service := w.serve(func(tx *tl2.Tx, id int) error {
			total.Set(tx, total.Get(tx)+1)
			return w.add(tx, id)
		})
		require.NoError(w, errors.Join(testkit.All(clients, func(client int) (err error) {
			for id := client * each; id < (client+1)*each; id++ {
				err = errors.Join(err, w.run(func(tx *tl2.Tx) (err error) {
					if id%3 == 0 {
						_, err = service.Request(tx, id).Wait(tx)
						return err
					}
					if id%3 == 1 {
						err = w.exec(tx, "SELECT 1")
					}
					_, refused := service.Call(tx, id)
					return errors.Join(err, refused)
				}))
			}
			return err
		})...))
		assert.Equal(w, clients*each, total.Load())
		w.holds(upTo(clients * each)...)
	})
}

func TestTwoHandlesInOneBodyEnd(t *testing.T) {
	t.Parallel()
	onBoth(t, func(w *world) {
		other := *w
		other.db = w.handle()
		require.ErrorIs(w, w.run(func(tx *tl2.Tx) error { return errors.Join(w.add(tx, 1), other.add(tx, 1)) }), cluster.ErrConflict)
		w.holds()
	})
}
