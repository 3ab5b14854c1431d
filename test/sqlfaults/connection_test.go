package sqlfaults

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/internal/testkit/proxy"
	"github.com/transactors/transactors/tl2"
)

// The requests of a commit, as pgx and sqltx spell them.
const (
	begin          = "begin\x00"
	update         = "UPDATE counter"
	fence          = "pg_advisory_xact_lock"
	prepare        = "PREPARE TRANSACTION"
	verify         = "pg_prepared_xacts"
	commit         = "commit\x00"
	commitPrepared = "COMMIT PREPARED"
)

type step struct{ name, beside, request string }

var (
	commitAlone  = step{"COMMIT alone", alone, commit}
	commitSecond = step{"COMMIT of the decider", postgres, commit}
	steps        = []step{
		commitAlone, commitSecond,
		{"last statement alone", alone, fence},
		{"last statement beside the store", store, fence},
		{"PREPARE beside the store", store, prepare},
		{"PREPARE beside SQLite", sqlite, prepare},
		{"PREPARE beside PostgreSQL", postgres, prepare},
		{"check of PREPARE", store, verify},
		{"COMMIT PREPARED beside the store", store, commitPrepared},
		{"COMMIT PREPARED beside SQLite", sqlite, commitPrepared},
		{"COMMIT PREPARED beside PostgreSQL", postgres, commitPrepared},
	}
	moments = []proxy.Moment{proxy.Before, proxy.During, proxy.After}
)

func (s step) target(w *world) *database {
	if s == commitSecond {
		return w.second
	}
	return w.first
}

// outcome checks an error against the step at which its connection was lost, and returns
// how many commits that makes.
func (s step) outcome(t *testing.T, moment proxy.Moment, err error) int {
	t.Helper()
	require.NotErrorIs(t, err, context.DeadlineExceeded)
	require.NotErrorIs(t, err, tl2.ErrOutcomeUnknown)
	switch {
	case s.request == commitPrepared, s.request == commit && moment == proxy.After:
		require.NoError(t, err)
	case s.request != commit, moment == proxy.Before:
		require.Error(t, err)
	}
	if err != nil {
		return 0
	}
	return 1
}

func TestLostConnectionLeavesAgreement(t *testing.T) {
	for _, s := range steps {
		for name, fault := range map[string]func(*proxy.Link){"cut": (*proxy.Link).Cut, "half-open": (*proxy.Link).HalfOpen} {
			t.Run(name+" at "+s.name, func(t *testing.T) {
				w, total := newSite(t, s.beside).open(t, 1), 0
				for _, moment := range moments {
					t.Log(moment)
					if s.request == fence && moment != proxy.After && name == "half-open" {
						continue // without a fence, only the server can end the transaction
					}
					ctx, _ := limited(t)
					sprung := s.target(w).proxy.On(moment, s.request, fault)
					total += s.outcome(t, moment, tl2.Atomically(ctx, w.increment))
					requireSprung(t, sprung)
					w.settles(t, total)
					s.target(w).proxy.Heal() // what was held arrives late, and must change nothing
				}
				w.carriesOn(t, total)
			})
		}
	}
}

// The rival would take the only connection, and wait with it for a row that only a
// connection can free.
func TestRivalCannotStarveTheCleanUpOfItsConnection(t *testing.T) {
	for _, s := range steps {
		t.Run(s.name, func(t *testing.T) {
			w := newSite(t, s.beside).open(t, 1)
			ctx, _ := limited(t)
			moment, rival := proxy.Before, make(chan error, 1)
			if s.request == prepare || s.request == fence {
				moment = proxy.After
			}
			waits := w.first.pool.Stats().WaitCount
			s.target(w).proxy.On(moment, s.request, func(l *proxy.Link) {
				go func() { rival <- tl2.Atomically(ctx, w.increment) }()
				for w.first.pool.Stats().WaitCount == waits && ctx.Err() == nil {
					time.Sleep(time.Millisecond)
				}
				l.HalfOpen()
			})
			n := s.outcome(t, moment, tl2.Atomically(ctx, w.increment))
			require.NoError(t, <-rival)
			w.settles(t, n+1)
		})
	}
}

func TestDeferredConstraintOfTheDeciderUndoesBoth(t *testing.T) {
	w := newSite(t, postgres).open(t, 1)
	_, err := w.second.direct.Exec("ALTER TABLE counter ADD UNIQUE (n) DEFERRABLE INITIALLY DEFERRED")
	require.NoError(t, err)
	ctx, _ := limited(t)
	require.NoError(t, errors.Join(testkit.All(4, func(int) error {
		for range 10 {
			if err := tl2.Atomically(ctx, w.increment); err != nil {
				return err
			}
		}
		return nil
	})...))
	require.ErrorContains(t, tl2.Atomically(ctx, func(tx *tl2.Tx) error {
		if err := w.increment(tx); err != nil {
			return err
		}
		_, err := w.second.In(tx).ExecContext(ctx, "INSERT INTO counter SELECT n FROM counter")
		return err
	}), "23505")
	w.carriesOn(t, 40)
}

func TestUnknownOutcomeIsResolvedLater(t *testing.T) {
	for _, s := range []step{commitAlone, commitSecond} {
		for want, moment := range []proxy.Moment{proxy.Before, proxy.After} {
			for _, fault := range []string{"cut", "stall"} {
				t.Run(fmt.Sprint(fault, " ", moment, " ", s.name), func(t *testing.T) {
					t.Parallel()
					w := newSite(t, s.beside).open(t, 1)
					p := s.target(w).proxy
					ctx, cancel := limited(t)
					p.On(moment, commit, func(l *proxy.Link) {
						if cancel(); fault == "cut" {
							p.Cut()
						} else {
							p.Stall()
						}
					})
					ended := make(chan int, 2)
					require.ErrorIs(t, tl2.Atomically(ctx, func(tx *tl2.Tx) error {
						tx.AfterAbort(func() { ended <- 0 })
						tx.AfterCommit(func() { ended <- 1 })
						return w.increment(tx)
					}), tl2.ErrOutcomeUnknown)

					brief, stop := context.WithTimeout(t.Context(), 20*time.Millisecond)
					defer stop()
					_, err := tl2.Compute(brief, func(tx *tl2.Tx) (int, error) { return w.memory.Get(tx), nil })
					require.ErrorIs(t, err, context.DeadlineExceeded, "nobody may read what is in doubt")
					require.Empty(t, ended)

					p.Heal()
					got := <-ended
					if fault == "cut" || moment == proxy.After { // a COMMIT that was held may yet win
						require.Equal(t, want, got)
					}
					w.carriesOn(t, got)
				})
			}
		}
	}
}

// Closing at once, as a program that was interrupted does, must leave nothing to recover.
func TestCancellationAtEachStepLeavesAgreement(t *testing.T) {
	for _, s := range append([]step{{"BEGIN", store, begin}, {"UPDATE", sqlite, update}}, steps...) {
		for _, moment := range []proxy.Moment{proxy.Before, proxy.After} {
			t.Run(fmt.Sprint(moment, " ", s.name), func(t *testing.T) {
				w := newSite(t, s.beside).open(t, 1)
				ctx, cancel := limited(t)
				sprung := s.target(w).proxy.On(moment, s.request, func(*proxy.Link) { cancel() })
				err, want := tl2.Atomically(ctx, w.increment), 0
				if s.request == commit || s.request == commitPrepared {
					want = 1
					require.NoError(t, err)
				} else {
					require.ErrorIs(t, err, context.Canceled)
				}
				requireSprung(t, sprung)
				require.NoError(t, w.first.Close())
				w.settles(t, want)
			})
		}
	}
}

func TestDecidedCommitIsFinishedWhenTheDatabaseReturns(t *testing.T) {
	w := newSite(t, store).open(t, 1)
	ctx, cancel := limited(t)
	w.first.proxy.On(proxy.Before, commitPrepared, func(*proxy.Link) { w.first.proxy.Cut(); cancel() })
	require.NoError(t, tl2.Atomically(ctx, w.increment))
	require.Equal(t, 1, w.first.prepared(t))
	w.first.proxy.Heal()
	w.carriesOn(t, 1)
}

func TestCloseDuringACommitLeavesNothingPrepared(t *testing.T) {
	w := newSite(t, store).open(t, 2)
	ctx, cancel := limited(t)
	closed := make(chan error, 1)
	w.first.proxy.On(proxy.After, verify, func(*proxy.Link) { closed <- w.first.Close(); cancel() })
	require.ErrorIs(t, tl2.Atomically(ctx, w.increment), context.Canceled)
	require.NoError(t, <-closed)
	w.settles(t, 0)
}
