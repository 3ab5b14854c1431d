package sqltx

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/transactors/transactors/internal/stm"
)

// As the decider, a session inserts a row with its ticket and commits plainly. If the reply
// is lost, that row says what happened. Beside another decider it prepares (prepared.go).
//
// Whatever may wait for another transaction in the database is done in Lock, before any
// variable is locked, since that other may be waiting for one.

type commit struct {
	ticket   stm.Ticket
	recorded []stm.Ticket // of the prepared transactions that it decides for
	ready    bool         // Lock has done its work
	marked   bool         // its ticket is among its rows
	refused  error        // what its COMMIT returned

	fenced   bool // it may hold its fence
	stranded bool // and its connection was lost, so it counts as in doubt

	arbiter  stm.Arbiter // if it is to prepare
	gid      string      // once it may have
	finished bool        // nothing of it is left open or prepared
}

var (
	_ stm.Decider  = (*session)(nil)
	_ stm.Occupier = (*session)(nil)
	_ stm.Planner  = (*session)(nil)
	_ stm.Recorder = (*session)(nil)
)

func (s *session) onlyReads() bool { return s.conn == nil || !s.writes || s.db.options.ReadOnly }

// Abstains implements stm.Abstainer.
func (s *session) Abstains() bool { return s.onlyReads() && !s.marked || s.arbiter != nil }

func canPrepare(p stm.Participant) bool {
	s, ok := p.(*session)
	return ok && s.db.dialect == postgres
}

// Plan implements stm.Planner. The decider is the one that cannot prepare, or else the last.
func (s *session) Plan(all []stm.Participant) (err error) {
	var decider stm.Participant
	for _, p := range all {
		if stm.Decides(p) && (decider == nil || canPrepare(decider)) {
			decider = p
		}
	}
	if !canPrepare(s) || s.onlyReads() || decider == stm.Participant(s) {
		return nil
	}
	recorder, ok := decider.(stm.Recorder)
	if !ok {
		return nil // and the commit refuses the two deciders
	}
	s.ticket = s.db.newTicket()
	if namer, ok := decider.(stm.Namer); ok {
		if err := namer.Name(&s.ticket); err != nil {
			return err
		}
	}
	s.arbiter, err = recorder.Record(s.ticket)
	return err
}

// Record implements stm.Recorder.
func (s *session) Record(ticket stm.Ticket) (stm.Arbiter, error) {
	s.recorded = append(s.recorded, ticket)
	return arbiter{s.db}, nil
}

// Lock implements stm.Participant.
func (s *session) Lock() (err error) {
	defer contain(&err)
	if s.ready {
		return nil
	}
	s.closeRows()
	if err := s.failed(); err != nil || s.onlyReads() {
		return s.verdict(err)
	}
	s.ready = true
	if s.marked = s.arbiter == nil; s.marked {
		s.ticket = s.db.newTicket()
	}
	var statements []string
	if s.db.dialect == postgres {
		// These also fail if a statement has failed unseen, where PREPARE would not.
		statements = append(statements, "SET CONSTRAINTS ALL IMMEDIATE", holdFence(s.ticket))
		s.fenced = true
	} else if s.db.dialect == sqlite && s.unwatched {
		if _, err := s.sqlTx.ExecContext(s.tx.CommitContext(), "BEGIN"); err == nil {
			return errors.New("sqltx: a statement failed, and SQLite rolled its transaction back")
		}
	}
	if s.marked {
		statements = append(statements, insertTickets(append(s.recorded, s.ticket)...))
	}
	err = s.execAtCommit(strings.Join(statements, "; "))
	if err != nil && s.tx.CommitContext().Err() != nil {
		return s.tx.CommitContext().Err()
	}
	return s.verdict(err)
}

// verdict turns a transient error into another attempt.
func (s *session) verdict(err error) error {
	if err != nil && s.Transient(err) {
		return stm.ErrRerun
	}
	return err
}

// Unlock and Validate implement stm.Participant. The database does its own.
func (s *session) Unlock()         {}
func (s *session) Validate() error { return nil }

// Prepare implements stm.Participant. One that has only read commits now, since even that
// can fail to be serializable.
func (s *session) Prepare() (err error) {
	defer contain(&err)
	switch {
	case s.arbiter != nil:
		return s.prepare()
	case s.conn != nil:
		return s.verdict(s.commitPlainly())
	}
	return nil
}

// patiently runs call, and calls cut if it is unanswered well after the context ends.
func (s *session) patiently(cut func(), call func() error) error {
	answered := make(chan struct{})
	defer close(answered)
	defer context.AfterFunc(s.tx.CommitContext(), func() {
		select {
		case <-answered:
		case <-time.After(unanswered):
			cut()
		}
	})()
	return call()
}

func (s *session) commitPlainly() error {
	err := s.patiently(s.cut, s.sqlTx.Commit)
	if err != nil && s.db.dialect == sqlite { // which leaves the transaction open
		_, _ = s.conn.ExecContext(context.Background(), "ROLLBACK")
	}
	s.release(err == nil || s.db.refusal(err))
	return err
}

// Decide implements stm.Decider.
func (s *session) Decide() error {
	func() {
		defer contain(&s.refused)
		s.refused = s.commitPlainly()
	}()
	if s.refused == nil || s.db.refusal(s.refused) {
		return s.verdict(s.refused)
	}
	return fmt.Errorf("%w: %w", stm.ErrOutcomeUnknown, s.refused)
}

// Resolve implements stm.Decider.
func (s *session) Resolve() error {
	if s.conn != nil { // the driver panicked
		s.release(false)
	}
	var committed bool
	err := s.db.urgently(func(ctx context.Context) (err error) {
		if s.db.dialect == postgres {
			err = s.db.breakFence(ctx, s.ticket)
		}
		if err == nil {
			committed, err = s.db.probe(ctx, s.ticket)
		}
		return err
	})
	s.finished = err == nil
	switch {
	case err != nil:
		return fmt.Errorf("%w: %w while its COMMIT was unanswered", stm.ErrOutcomeUnknown, err)
	case !committed:
		return fmt.Errorf("sqltx: the database did not commit: %w", s.refused)
	}
	return nil
}
