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
// cannot see who waits for whom there. Two such cycles are broken in this file.
//
// One is between transactions tied by messages, where one wants a row or a connection that
// the other keeps until they both commit. Nothing tells that from a slow neighbour, so the
// wait is bounded: it runs again a few times, and then fails.
//
// The other is a commit in doubt, which keeps its variables locked and needs a connection
// to find out, while those who have the connections wait for its variables. They give way.

const (
	relativeWait   = 250 * time.Millisecond
	connectionWait = 50 * time.Millisecond
)

// relativeHolds reports whether a transaction tied to tx has a connection.
func (d *DB) relativeHolds(tx *stm.Tx) bool {
	senders, dependants := tx.Relations()
	d.mu.Lock()
	defer d.mu.Unlock()
	for holder := range d.holders {
		if holder != tx && (senders[holder] || dependants[holder]) {
			return true
		}
	}
	return false
}

// wait runs a statement as a sleep of the transaction.
func (s *session) wait(ctx context.Context, statement func(context.Context)) {
	if s.tx.Peer() == nil {
		s.tx.Outside(s, func() { statement(ctx) })
		return
	}
	ctx, cancel := context.WithCancel(ctx)
	s.releases = append(s.releases, cancel)
	var (
		mu             sync.Mutex // guards these, and the watchdog's use of the transaction
		ended, stalled bool
		watchdog       *time.Timer
	)
	mu.Lock()
	watchdog = time.AfterFunc(relativeWait, func() {
		mu.Lock()
		defer mu.Unlock()
		if ended {
			return
		}
		if stalled = s.db.relativeHolds(s.tx); stalled {
			cancel()
		} else {
			watchdog.Reset(relativeWait)
		}
	})
	mu.Unlock()
	s.tx.Outside(s, func() {
		defer func() {
			mu.Lock()
			defer mu.Unlock()
			ended = true
			watchdog.Stop()
		}()
		statement(ctx)
	})
	if stalled {
		s.stall()
	}
}

// giveWay ends an attempt that the database has refused for now.
func (s *session) giveWay() {
	if s.tx.Peer() != nil && s.db.dialect == sqlite { // which says busy where others wait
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
	s.tx.Unwind(stm.Failure(observe.NoOrder, fmt.Errorf(
		"%w: one keeps waiting in the database while another, tied to it by a message, has a transaction open there; "+
			"let only one of them use the database, or use Call in place of Request", stm.ErrConflict)))
}

// connect takes a connection for tx, once no commit is in doubt.
func (d *DB) connect(ctx context.Context, tx *stm.Tx) (*sql.Conn, error) {
	for n := 0; d.inDoubt(0); n++ {
		if !pause(ctx, n) {
			return nil, ctx.Err()
		}
	}
	conn, err := d.pool.Conn(ctx)
	if err == nil {
		d.mu.Lock()
		d.holders[tx] = struct{}{}
		d.mu.Unlock()
	}
	return conn, err
}

func (d *DB) disconnected(tx *stm.Tx) {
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
