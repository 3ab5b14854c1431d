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

	results   []result // that may still be open
	scopes    []uint32 // those whose rollback is provided for
	failure   error    // of a statement whose scope is not yet rolled back
	lost      error    // the database's transaction is beyond saving
	relay     *relay   // nil until a statement is prepared
	writes    bool
	unwatched bool // a write that returns rows may have failed unseen
	queryOnly bool // the connection is to be made writable again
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

func (s *session) run(ctx context.Context, selects bool, statement func(context.Context, *session, bool) error) error {
	if s.db.ctx.Err() != nil {
		return ErrClosed
	}
	err := s.failed()
	if err == nil {
		ctx = s.bound(ctx)
		s.wait(ctx, func(ctx context.Context) {
			if err = s.enterScope(ctx); err == nil {
				s.writes = s.writes || !selects || s.db.dialect != sqlite
				err = statement(ctx, s, selects)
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
	s.results = slices.DeleteFunc(s.results, func(r result) bool {
		closed, err := r.state()
		s.failure = cmp.Or(s.failure, err)
		return closed
	})
	if err := cmp.Or(s.lost, s.failure); err != nil {
		return fmt.Errorf("sqltx: an earlier statement failed, and its scope was not rolled back: %w", err)
	}
	return nil
}

// closeRows frees the connection of results that the body left unread.
func (s *session) closeRows() { s.closeRowsSince(0) }

// closeRowsSince spares the results of enclosing scopes: a loop over one would end early,
// and with no error.
func (s *session) closeRowsSince(scope uint32) {
	s.results = slices.DeleteFunc(s.results, func(r result) bool {
		if r.scope >= scope {
			s.failure = cmp.Or(s.failure, r.close())
		}
		return r.scope >= scope
	})
}

// watch keeps a query's result until it is closed.
func (s *session) watch(r result, selects bool) {
	r.scope = s.tx.ScopeID()
	if r.row != nil { // nothing says when a Row is closed, so only the last is kept
		s.results = slices.DeleteFunc(s.results, func(r result) bool { return r.row != nil })
	}
	s.results = append(s.results, r)
	s.unwatched = s.unwatched || !selects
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

// enterScope sees to it that the transaction is open, and that the current scope can be
// rolled back. Even the first scope needs a savepoint: beginning again in its place would
// drop the isolation of what it has read, which steers the rest of the body.
func (s *session) enterScope(ctx context.Context) error {
	scope, depth := s.tx.ScopeID(), len(s.scopes)
	if scope == 0 || slices.Contains(s.scopes, scope) {
		return s.open(ctx)
	}
	savepoint, saved, wrote := fmt.Sprintf("SAVEPOINT transactors_%d", scope), false, s.writes
	s.scopes = append(s.scopes, scope)
	s.tx.OnUndo(func() {
		if s.scopes = s.scopes[:depth]; s.tx.Abandoned() {
			return
		}
		if s.closeRowsSince(scope); saved && s.lost == nil {
			if _, err := s.sqlTx.ExecContext(s.tx.Context(), "ROLLBACK TO "+savepoint); err != nil {
				s.lost = cmp.Or(s.failure, err)
			}
		}
		s.failure, s.writes = nil, wrote
	})
	err := s.open(ctx)
	if err == nil {
		_, err = s.sqlTx.ExecContext(ctx, savepoint)
	}
	saved = err == nil
	return err
}

// open begins the transaction, or checks that SQLite has not ended it unseen.
func (s *session) open(ctx context.Context) error {
	if s.conn == nil {
		return s.begin(ctx)
	}
	if s.unwatched && s.db.dialect == sqlite {
		if _, err := s.sqlTx.ExecContext(ctx, "BEGIN"); err == nil {
			s.lost = errors.New("sqltx: a statement failed, and SQLite rolled its transaction back")
		}
	}
	return s.lost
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
	if err == nil && s.db.options.ReadOnly && s.db.dialect == sqlite {
		err = s.forbidWrites(own)
	}
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		s.rollBack()
	}
	return err
}

// forbidWrites does what SQLite's drivers leave undone. A read-only transaction commits before
// the decision, so a write in it would outlive an abort.
func (s *session) forbidWrites(ctx context.Context) error {
	var already bool
	if err := s.sqlTx.QueryRowContext(ctx, "PRAGMA query_only").Scan(&already); err != nil || already {
		return err
	}
	s.queryOnly = true
	_, err := s.sqlTx.ExecContext(ctx, "PRAGMA query_only = ON")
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
	if s.queryOnly && clean {
		_, err := s.conn.ExecContext(context.Background(), "PRAGMA query_only = OFF")
		clean = err == nil
	}
	if s.queryOnly = false; !clean {
		s.strand()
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
	s.relay.close()
	s.closeRows()
	s.conclude(committed)
	if committed && s.marked {
		s.db.spend(s.ticket)
	}
	if s.backOff && s.tx.Rerunning() {
		pause(s.tx.CommitContext(), s.tx.Losses())
	}
}
