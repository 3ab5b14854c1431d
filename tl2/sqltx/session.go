package sqltx

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/transactors/transactors/internal/stm"
)

// unanswered is how long a ROLLBACK, or a COMMIT whose context has ended, may go without
// a reply before its connection is cut.
const unanswered = time.Second

// session is one attempt's transaction in one database, and its stm.Participant.
type session struct {
	db *DB
	tx *stm.Tx

	conn  *sql.Conn // nil until the first statement, and after the last
	sqlTx *sql.Tx
	cut   context.CancelFunc // ends sqlTx's context

	rows      []*sql.Rows // that may still be open
	row       *sql.Row    // likewise
	scopes    []uint32    // those whose rollback is provided for
	failure   error       // of a statement whose scope is not yet rolled back
	lost      error       // the database's transaction is beyond saving
	writes    bool
	unwatched bool // a prepared statement may have failed unseen
	backOff   bool
	releases  []func()

	commit
}

func (d *DB) sessionOf(tx *stm.Tx) *session {
	for _, p := range tx.Participants() {
		if s, ok := p.(*session); ok && s.db == d {
			return s
		}
	}
	s := &session{db: d, tx: tx}
	tx.Enlist(s)
	return s
}

func (s *session) String() string { return "the database" }

func (s *session) run(ctx context.Context, selects bool, statement func(context.Context, *session) error) error {
	if s.db.ctx.Err() != nil {
		return ErrClosed
	}
	err := s.failed()
	if err == nil {
		ctx = s.bound(ctx)
		s.writes = s.writes || !selects || s.db.dialect != sqlite
		s.wait(ctx, func(ctx context.Context) {
			if err = s.enterScope(ctx); err == nil {
				err = statement(ctx, s)
			}
			s.failure = err
		})
	}
	if err != nil && s.Transient(err) {
		s.giveWay()
	}
	s.tx.Extend() // a commit whose rows it has seen may have written variables too
	return err
}

// failed returns why no more statements can run. Some errors end SQLite's transaction,
// after which each further statement would commit by itself.
func (s *session) failed() error {
	s.rows = slices.DeleteFunc(s.rows, func(rows *sql.Rows) bool {
		_, closed := rows.Columns()
		s.failure = cmp.Or(s.failure, rows.Err())
		return closed != nil
	})
	if err := cmp.Or(s.lost, s.failure); err != nil {
		return fmt.Errorf("sqltx: an earlier statement failed, and its scope was not rolled back: %w", err)
	}
	return nil
}

// closeRows frees the connection of results that the body left unread.
func (s *session) closeRows() {
	for _, rows := range s.rows {
		s.failure = cmp.Or(s.failure, rows.Close(), rows.Err())
	}
	if s.row != nil {
		_ = s.row.Scan() // a Row closes only through Scan, which here always fails
	}
	s.rows, s.row = nil, nil
}

// bound makes a statement's context end with the attempt, unless it does already.
func (s *session) bound(ctx context.Context) context.Context {
	limits := []context.Context{s.tx.Context()}
	if s.tx.Exposed() {
		limits = append(limits, s.tx.AttemptContext())
	}
	for _, limit := range limits {
		if limit.Done() != nil && limit.Done() != ctx.Done() {
			bounded, cancel := context.WithCancel(ctx)
			stop := context.AfterFunc(limit, cancel)
			ctx, s.releases = bounded, append(s.releases, func() { stop(); cancel() })
		}
	}
	return ctx
}

// enterScope sees to it that the current scope can be rolled back. One that begins the
// database's transaction needs no savepoint.
func (s *session) enterScope(ctx context.Context) error {
	scope, depth := s.tx.ScopeID(), len(s.scopes)
	begins := s.conn == nil
	if scope != 0 && !slices.Contains(s.scopes, scope) {
		savepoint := fmt.Sprintf("transactors_%d", scope)
		s.scopes = append(s.scopes, scope)
		s.tx.OnUndo(func() {
			if s.scopes = s.scopes[:depth]; !s.tx.Abandoned() {
				s.rewind(begins, savepoint)
			}
		})
		if !begins {
			_, err := s.sqlTx.ExecContext(ctx, "SAVEPOINT "+savepoint)
			return err
		}
	}
	if begins {
		return s.begin(ctx)
	}
	return nil
}

func (s *session) rewind(whole bool, savepoint string) {
	if s.closeRows(); whole {
		s.rollBack()
		s.writes, s.lost = false, nil
	} else if s.lost == nil {
		if _, err := s.sqlTx.ExecContext(s.tx.Context(), "ROLLBACK TO SAVEPOINT "+savepoint); err != nil {
			s.lost = cmp.Or(s.failure, err)
		}
	}
	s.failure = nil
}

// begin gives the transaction a context of its own, because database/sql rolls back when
// that ends, which must not happen between the decision and the COMMIT.
func (s *session) begin(ctx context.Context) (err error) {
	if s.conn, err = s.db.connect(ctx, s.tx); err != nil {
		return err
	}
	own, cut := context.WithCancel(context.WithoutCancel(ctx))
	s.cut = cut
	stop := context.AfterFunc(ctx, cut)
	s.sqlTx, err = s.conn.BeginTx(own, &s.db.options)
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		s.rollBack()
	}
	return err
}

func (s *session) rollBack() {
	if s.conn == nil {
		return
	}
	clean := true
	if s.sqlTx != nil {
		watchdog := time.AfterFunc(unanswered, s.cut)
		err := s.sqlTx.Rollback()
		watchdog.Stop()
		// SQLite reports an error if it has rolled back by itself, and its connection may be
		// all there is of a database in memory.
		clean = err == nil || s.db.dialect == sqlite && !errors.Is(err, sql.ErrTxDone)
	}
	s.release(clean)
}

// release gives the connection back, or closes it if it may be in the middle of something.
func (s *session) release(clean bool) {
	if !clean {
		_ = s.conn.Raw(func(any) error { return driver.ErrBadConn })
	}
	s.cut()
	_ = s.conn.Close() // it fails only if it is closed
	s.conn, s.sqlTx = nil, nil
	s.db.disconnected(s.tx)
}

// Transient implements stm.Judge.
func (s *session) Transient(err error) bool {
	transient := s.db.isTransient(err)
	s.backOff = s.backOff || transient
	return transient
}

// Finish implements stm.Participant.
func (s *session) Finish(committed bool) {
	var ignored error
	defer contain(&ignored)
	defer func() {
		for _, release := range s.releases {
			release()
		}
	}()
	s.closeRows()
	if s.gid != "" {
		s.finishPrepared(committed)
	}
	s.rollBack()
	if committed && s.marked {
		s.db.spend(s.ticket)
	}
	if s.backOff && s.tx.Rerunning() {
		pause(s.tx.CommitContext(), s.tx.Losses())
	}
}
