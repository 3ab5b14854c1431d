package sqltx

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"time"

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
		err = s.sqlTx.QueryRowContext(ctx, "SELECT count(*) FROM pg_prepared_xacts WHERE gid = $1", s.gid).Scan(&n)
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
	if s.gid != "" {
		s.finishHere(true, 5*unanswered)
	}
}

// finishHere carries out the decision on the session's own connection. One from the pool may
// never come: those who have them may be waiting for this transaction's rows.
func (s *session) finishHere(committed bool, limit time.Duration) {
	var err error
	defer func() { s.finished = err == nil || sqlState(err) == undefinedObject }()
	defer contain(&err)
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	err = s.patiently(cancel, func() error {
		_, err := s.sqlTx.ExecContext(ctx, finishStatement(s.gid, committed))
		return err
	})
}

// strand is called before a broken connection is given up. The server may keep its locks, so
// other transactions are held back: they would fill the pool and wait for those.
func (s *session) strand() {
	if s.fenced && !s.stranded {
		s.stranded = true
		s.db.inDoubt(1)
	}
}

// conclude ends the transaction in the database, even if it is prepared or its connection is
// lost. If the database cannot be reached in time, it goes on in the background.
func (s *session) conclude(committed bool) {
	// A decider that was closed while in doubt may have committed: that is for Recover to find out.
	undecided := s.tx.Undecided()
	if s.gid != "" && !committed && !undecided {
		s.finishHere(false, unanswered)
	}
	s.rollBack()
	d, c := s.db, s.commit
	if c.finished || undecided || c.gid == "" && !c.stranded {
		d.concluded(c, committed && c.finished)
		return
	}
	done := make(chan struct{})
	finish := func() {
		defer close(done)
		d.concluded(c, d.finishElsewhere(c, committed) == nil && committed)
	}
	if !d.background.Go(finish) {
		finish()
	}
	if committed { // its caller will expect to read what it wrote
		select {
		case <-done:
		case <-s.tx.CommitContext().Done():
		}
	}
	select {
	case <-done:
	case <-time.After(unanswered):
	}
}

func (d *DB) concluded(c commit, forget bool) {
	if c.stranded {
		d.inDoubt(-1)
	}
	if forget && c.arbiter != nil {
		c.arbiter.Forget(c.ticket)
	}
}

// finishElsewhere uses the pool. It goes on a little after Close, which would otherwise leave
// rows locked in a database that is well.
func (d *DB) finishElsewhere(c commit, committed bool) error {
	try := func(ctx context.Context) (err error) {
		defer contain(&err)
		if c.gid != "" {
			_, err = d.pool.ExecContext(ctx, finishStatement(c.gid, committed))
			if sqlState(err) != undefinedObject { // which is finished already, or not prepared yet
				return err
			}
		}
		return d.breakFence(ctx, c.ticket)
	}
	if d.persist(try) == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), unanswered)
	defer cancel()
	for n := 0; ; n++ {
		if err := try(ctx); err == nil || !pause(ctx, n) {
			return err
		}
	}
}
