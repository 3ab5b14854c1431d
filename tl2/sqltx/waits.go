package sqltx

import (
	"context"
	"database/sql"
	"fmt"
	"sync"
	"time"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/stm"
)

// The database cannot see that transactions wait for each other here, and the runtime
// cannot see who waits for whom there. Three such cycles are broken in this file.
//
// One is between transactions tied by messages, where one wants a row or a connection that
// the other keeps until they both commit. Nothing tells that from a slow neighbour, so the
// wait is bounded: it runs again a few times, and then fails.
//
// Another is a commit in doubt, which keeps its variables locked and needs a connection
// to find out, while those who have the connections wait for its variables. They give way.
//
// The last is a commit that defers to a starving transaction, which waits for its row or its
// connection. Package stm rolls that commit back, once it knows that the session has one.

const (
	relativeWait   = 250 * time.Millisecond
	commitWait     = 4 * relativeWait
	connectionWait = 50 * time.Millisecond
)

var errStalled = fmt.Errorf(
	"%w: one keeps waiting in the database while another, tied to it by a message, has a transaction open there; "+
		"let only one of them use the database, or use Call in place of Request", stm.ErrConflict)

// connected has every session with a connection, as a holding. It is not a DB's own, since
// two of those can lead to one database.
var connected sync.Map

type holding struct {
	db *DB
	tx *stm.Tx
}

// relativeHolds reports whether a transaction tied to tx has a connection to the database,
// or tx itself has through another DB.
func (d *DB) relativeHolds(tx *stm.Tx) (holds bool) {
	senders, dependants := tx.Relations()
	connected.Range(func(key, _ any) bool {
		h, _ := key.(holding)
		holds = h != holding{d, tx} && h.db.identity == d.identity && (h.tx == tx || senders[h.tx] || dependants[h.tx])
		return !holds
	})
	return holds
}

// wait runs a statement as a sleep of the transaction.
func (s *session) wait(ctx context.Context, statement func(context.Context)) {
	var stalled bool
	s.tx.Outside(s, func() { stalled = s.limit(ctx, relativeWait, statement) })
	if stalled {
		s.stall()
	}
}

// Occupies implements stm.Occupier.
func (s *session) Occupies() bool { return s.conn != nil }

// alone reports whether the session can have no relative to wait for.
func (s *session) alone() bool { return s.tx.Peer() == nil && len(s.tx.Participants()) == 1 }

// limit runs a statement, and cuts it short if it lasts too long while a relative has a
// connection.
func (s *session) limit(ctx context.Context, patience time.Duration, statement func(context.Context)) (stalled bool) {
	if s.alone() {
		statement(ctx)
		return false
	}
	ctx, cancel := context.WithCancel(ctx)
	s.releases = append(s.releases, cancel)
	var (
		mu       sync.Mutex // guards these, stalled, and the watchdog's use of the transaction
		ended    bool
		watchdog *time.Timer
	)
	mu.Lock()
	watchdog = time.AfterFunc(patience, func() {
		mu.Lock()
		defer mu.Unlock()
		if ended {
			return
		}
		if stalled = s.db.relativeHolds(s.tx); stalled {
			cancel()
		} else {
			watchdog.Reset(patience)
		}
	})
	mu.Unlock()
	defer func() {
		mu.Lock()
		defer mu.Unlock()
		ended = true
		watchdog.Stop()
	}()
	statement(ctx)
	return // stalled is read only after the watchdog has stopped
}

// execAtCommit runs a statement that may wait, as the check of a deferred constraint does. A
// stall is final here: the members would all begin again, and lose count.
func (s *session) execAtCommit(query string) (err error) {
	if s.limit(s.tx.CommitContext(), commitWait, func(ctx context.Context) { _, err = s.sqlTx.ExecContext(ctx, query) }) {
		return errStalled
	}
	return err
}

// giveWay ends an attempt that the database has refused for now.
func (s *session) giveWay() {
	if !s.alone() && s.db.dialect == sqlite { // which says busy where others wait
		s.closeRows()
		s.rollBack()
		s.wait(s.tx.AttemptContext(), func(ctx context.Context) {
			for n := 0; s.db.relativeHolds(s.tx) && pause(ctx, n); {
				n++
			}
		})
	}
	s.tx.Unwind(stm.Lost())
}

func (s *session) stall() {
	if !s.tx.CountDeadlock() {
		s.tx.Unwind(stm.Verdict{Outcome: stm.Rerun, Cause: observe.Deadlock})
	}
	s.tx.Unwind(stm.Failure(observe.NoOrder, errStalled))
}

// connect takes a connection for tx, once no commit is in doubt.
func (d *DB) connect(ctx context.Context, tx *stm.Tx) (*sql.Conn, error) {
	for n := 0; d.inDoubt(0); n++ {
		if !pause(ctx, n) {
			return nil, ctx.Err()
		}
	}
	conn, err := d.pool.Conn(ctx)
	if err == nil && d.inDoubt(0) { // since it began to wait, and this may be the only connection
		_ = conn.Close()
		return d.connect(ctx, tx)
	}
	if err == nil {
		connected.Store(holding{d, tx}, nil)
		d.mu.Lock()
		d.holders[tx] = struct{}{}
		d.mu.Unlock()
	}
	return conn, err
}

func (d *DB) disconnected(tx *stm.Tx) {
	connected.Delete(holding{d, tx})
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.holders, tx)
}

// inDoubt changes the count of commits in doubt, and reports whether there are any.
func (d *DB) inDoubt(delta int) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.resolving += delta
	return d.resolving > 0
}

// urgently calls use until it returns nil, rolling back others if it has to wait. It fails
// only when the DB is closed.
func (d *DB) urgently(use func(context.Context) error) error {
	d.inDoubt(1)
	defer d.inDoubt(-1)
	done := make(chan error, 1)
	go func() { done <- d.persist(use) }()
	ticker := time.NewTicker(connectionWait)
	defer ticker.Stop()
	for {
		select {
		case err := <-done:
			return err
		case <-ticker.C:
			d.mu.Lock()
			for holder := range d.holders {
				holder.Doom(observe.Deadlock, false)
			}
			d.mu.Unlock()
		}
	}
}

// persist calls use until it returns nil. It fails only when the DB is closed.
func (d *DB) persist(use func(context.Context) error) error {
	const tryLimit = 5 * time.Second // a connection may be dead without knowing it
	try := func() (err error) {
		defer contain(&err)
		ctx, cancel := context.WithTimeout(d.ctx, tryLimit)
		defer cancel()
		return use(ctx)
	}
	for n := 0; try() != nil; n++ {
		if !pause(d.ctx, n) {
			return ErrClosed
		}
	}
	return nil
}
