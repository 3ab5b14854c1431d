package sqlfaults

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/internal/testkit/pgtest"
	"github.com/transactors/transactors/internal/testkit/proxy"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/sqltx"
)

const victimVariable = "SQLFAULTS_VICTIM"

type victim struct {
	Site    site
	Decided bool
}

// die is the child process. It commits once, and gets SIGKILL in its second commit.
func (v victim) die(t *testing.T) {
	w := v.Site.open(t, 1)
	require.NoError(t, tl2.Atomically(t.Context(), w.increment))
	moment, request := proxy.After, prepare
	if v.Decided {
		moment, request = proxy.Before, commitPrepared
	}
	w.first.proxy.On(moment, request, func(*proxy.Link) {
		self, _ := os.FindProcess(os.Getpid())
		_ = self.Kill()
		select {}
	})
	t.Fatal("it survived:", tl2.Atomically(t.Context(), w.increment))
}

func TestRecoverFinishesWhatAKilledProcessLeft(t *testing.T) {
	if text := os.Getenv(victimVariable); text != "" {
		var v victim
		require.NoError(t, json.Unmarshal([]byte(text), &v))
		v.die(t)
	}
	name := t.Name()
	for _, beside := range deciders {
		for _, decided := range []bool{false, true} {
			t.Run(fmt.Sprint(beside, " decided=", decided), func(t *testing.T) {
				s := newSite(t, beside)
				ctx, _ := limited(t)
				text, err := json.Marshal(victim{s, decided})
				require.NoError(t, err)
				child := exec.CommandContext(ctx, os.Args[0], "-test.run=^"+name+"$", "-test.timeout=1m")
				child.Env = append(os.Environ(), victimVariable+"="+string(text))
				output, err := child.CombinedOutput()
				require.EqualError(t, err, "signal: killed", "%s", output)

				w := s.open(t, 1)
				recovers := func(want sqltx.Recovery, by ...sqltx.Decider) {
					got, err := w.first.Recover(ctx, by...)
					require.NoError(t, err)
					require.Equal(t, want, got)
				}
				recovers(sqltx.Recovery{Left: 1})
				want, total := sqltx.Recovery{RolledBack: 1}, 1
				if decided {
					want, total = sqltx.Recovery{Committed: 1}, 2
				}
				recovers(want, w.decider)
				recovers(sqltx.Recovery{}, w.decider)
				w.memory.Store(total)
				w.carriesOn(t, total)
			})
		}
	}
}

func TestRecoverBesideLiveCommittersChangesNoOutcome(t *testing.T) {
	const committers, each = 3, 40
	for _, beside := range deciders {
		t.Run(beside, func(t *testing.T) {
			s := newSite(t, beside)
			w, other := s.open(t, committers), s.open(t, 1)
			ctx, _ := limited(t)
			running, stop := context.WithCancel(ctx)
			recovering := testkit.Go(func() error {
				for running.Err() == nil {
					if r, err := other.first.Recover(ctx, other.decider); err != nil || r.Left > 0 {
						return errors.Join(err, fmt.Errorf("recovered %+v", r))
					}
				}
				return nil
			})
			errs := testkit.All(committers, func(int) (err error) {
				for i := 0; i < each && err == nil; i++ {
					err = tl2.Atomically(ctx, w.increment)
				}
				return err
			})
			stop()
			require.NoError(t, errors.Join(append(errs, recovering())...))
			w.settles(t, committers*each)
		})
	}
}

func TestRecoverWaitsForAnOwnerThatHasNotDecided(t *testing.T) {
	for _, beside := range []string{store, postgres} {
		t.Run(beside, func(t *testing.T) {
			s := newSite(t, beside)
			w, other := s.open(t, 1), s.open(t, 1)
			ctx, _ := limited(t)
			sprung := w.first.proxy.On(proxy.After, prepare, (*proxy.Link).Stall)
			owner := testkit.Go(func() error { return tl2.Atomically(ctx, w.increment) })
			requireSprung(t, sprung)
			brief, cancel := context.WithTimeout(ctx, hang/100)
			defer cancel()
			_, err := other.first.Recover(brief, other.decider)
			require.ErrorIs(t, err, context.DeadlineExceeded)
			w.first.proxy.Heal()
			require.NoError(t, owner())
			w.carriesOn(t, 1)
		})
	}
}

func TestDisabledPrepareNamesTheSetting(t *testing.T) {
	t.Parallel()
	dsn := pgtest.Start(t, "max_prepared_transactions=0").NewDatabase(t)
	w := site{Beside: store, First: dsn, Dir: t.TempDir()}.open(t, 1)
	ctx, _ := limited(t)
	require.ErrorContains(t, tl2.Atomically(ctx, w.increment), "set max_prepared_transactions")
	w.settles(t, 0)
}

func TestCommitsTableStaysBounded(t *testing.T) {
	const commits, bound, rows = 600, 512, "SELECT count(*) FROM transactors_commits"
	for _, beside := range []string{alone, sqlite} {
		t.Run(beside, func(t *testing.T) {
			t.Parallel()
			w := newSite(t, beside).open(t, 1)
			ctx, _ := limited(t)
			decider := w.databases()[len(w.databases())-1]
			for range commits {
				require.NoError(t, tl2.Atomically(ctx, w.increment))
			}
			w.settles(t, commits)
			require.Less(t, decider.number(t, rows), bound)
			require.NoError(t, decider.Close())
			require.Equal(t, 1, decider.number(t, rows), "only its identity")
		})
	}
}
