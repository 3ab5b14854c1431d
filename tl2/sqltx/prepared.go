package sqltx

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"

	"github.com/transactors/transactors/internal/stm"
)

// This file is PostgreSQL's two-phase commit. A prepared transaction's global id is
// gidPrefix, its arbiter's id, a colon, and its ticket.

const gidPrefix = "transactors:"

// A transaction about to commit or prepare takes an advisory lock named by its ticket: its
// fence. If its connection is then lost, the server may not know for hours, and a PREPARE may
// still be on its way. The lock says whether the transaction lives, and which backend to end.

func fenceKey(t stm.Ticket) (high, low uint32) {
	h := fnv.New64a()
	_, _ = h.Write(t[:])
	return uint32(h.Sum64() >> 33), uint32(h.Sum64()) >> 1
}

func holdFence(t stm.Ticket) string {
	high, low := fenceKey(t)
	return fmt.Sprintf("SELECT pg_advisory_xact_lock(%d, %d)", high, low)
}

var errStillOpen = errors.New("sqltx: the transaction is still open")

// breakFence ends the backend of this DB's own lost connection. It returns nil once the
// transaction is neither open nor prepared.
func (d *DB) breakFence(ctx context.Context, t stm.Ticket) error {
	high, low := fenceKey(t)
	holders, err := d.column(ctx, fmt.Sprintf(
		"SELECT coalesce(pg_terminate_backend(pid), false)::text FROM pg_locks "+
			"WHERE locktype = 'advisory' AND classid = %d AND objid = %d AND objsubid = 2", high, low))
	if err == nil && len(holders) > 0 {
		return errStillOpen
	}
	return err
}

func (s *session) prepare() error {
	s.gid = fmt.Sprintf("%s%s:%x", gidPrefix, s.arbiter.ArbiterID(), s.ticket)
	ctx := s.tx.CommitContext()
	_, err := s.sqlTx.ExecContext(ctx, "PREPARE TRANSACTION '"+s.gid+"'")
	if err == nil {
		// After a failed statement it rolls back, and reports no error.
		var n int
		err = s.sqlTx.QueryRowContext(ctx, "SELECT count(*) FROM pg_prepared_xacts WHERE gid = '"+s.gid+"'").Scan(&n)
		if err == nil && n != 1 {
			err = errors.New("the transaction had failed")
		}
	}
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case sqlState(err) == notEnabled:
		return fmt.Errorf("sqltx: PostgreSQL must prepare to commit beside another durable resource; "+
			"set max_prepared_transactions, which is 0 by default, and restart it: %w", err)
	}
	return s.verdict(fmt.Errorf("sqltx: PREPARE TRANSACTION failed: %w", err))
}

func finishStatement(gid string, commit bool) string {
	if commit {
		return "COMMIT PREPARED '" + gid + "'"
	}
	return "ROLLBACK PREPARED '" + gid + "'"
}

// Apply implements stm.Participant. It tries once, since variables are locked, and leaves a
// failure to Finish.
func (s *session) Apply() {
	if s.gid == "" {
		return
	}
	var err error
	defer func() { s.applied = err == nil }()
	defer contain(&err)
	ctx, cancel := context.WithTimeout(context.Background(), 5*unanswered)
	defer cancel()
	_, err = s.sqlTx.ExecContext(ctx, finishStatement(s.gid, true))
}

// finishPrepared carries out the decision. Rollback does not undo a prepare. If the database
// cannot be reached before the context ends, it goes on in the background.
func (s *session) finishPrepared(committed bool) {
	d, gid, ticket, arbiter := s.db, s.gid, s.ticket, s.arbiter
	if s.rollBack(); s.applied {
		arbiter.Forget(ticket)
		return
	}
	// A decider that was closed while in doubt may have committed: that is for Recover to find out.
	if s.tx.Undecided() {
		return
	}
	done := make(chan struct{})
	finish := func() {
		defer close(done)
		err := d.persist(func(ctx context.Context) error {
			_, err := d.pool.ExecContext(ctx, finishStatement(gid, committed))
			if sqlState(err) == undefinedObject { // finished already, or not prepared yet
				return d.breakFence(ctx, ticket)
			}
			return err
		})
		if err == nil && committed {
			arbiter.Forget(ticket)
		}
	}
	if d.background.Go(finish) {
		select {
		case <-done:
		case <-s.tx.CommitContext().Done():
		}
	}
}
