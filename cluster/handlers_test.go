package cluster_test

import (
	"context"
	"errors"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
)

func TestEveryOnPreparePassesBeforeAnyBeforeCommit(t *testing.T) {
	var log []string
	require.NoError(t, errors.Join(make(ring, 3).run(testkit.Context(t), func(tx *tl2.Tx, _ int) error {
		tx.BeforeCommit(func() { log = append(log, "commit") })
		tx.OnPrepare(func() error { log = append(log, "prepare"); return nil })
		return nil
	})...))
	require.Equal(t, []string{"prepare", "prepare", "prepare", "commit", "commit", "commit"}, log)
}

// ending is how a call of Atomically ended. The zero value is runtime.Goexit.
type ending struct {
	returned bool
	err      error
	panicked any
}

func endingOf(ctx context.Context, body func(*tl2.Tx) error) ending {
	done := make(chan ending)
	go func() {
		var e ending
		defer func() { e.panicked = recover(); done <- e }()
		e.err = tl2.Atomically(ctx, body)
		e.returned = true
	}()
	return <-done
}

func TestHandlersFailureGoesToItsOwnerAlone(t *testing.T) {
	boom := func() { panic("boom") }
	prepare := func(f func()) func(*tl2.Tx) {
		return func(tx *tl2.Tx) { tx.OnPrepare(func() error { f(); return nil }) }
	}
	for name, c := range map[string]struct {
		register func(*tl2.Tx)
		want     ending
		commits  bool
	}{
		"veto": {
			func(tx *tl2.Tx) { tx.OnPrepare(func() error { return errRefused }) },
			ending{returned: true, err: errRefused}, false,
		},
		"panic in OnPrepare":     {prepare(boom), ending{panicked: "boom"}, false},
		"Goexit in OnPrepare":    {prepare(runtime.Goexit), ending{}, false},
		"panic in BeforeCommit":  {func(tx *tl2.Tx) { tx.BeforeCommit(boom) }, ending{panicked: "boom"}, true},
		"Goexit in BeforeCommit": {func(tx *tl2.Tx) { tx.BeforeCommit(runtime.Goexit) }, ending{}, true},
		"panic in AfterCommit":   {func(tx *tl2.Tx) { tx.AfterCommit(boom) }, ending{panicked: "boom"}, true},
		"Goexit in AfterCommit":  {func(tx *tl2.Tx) { tx.AfterCommit(runtime.Goexit) }, ending{}, true},
	} {
		t.Run(name, func(t *testing.T) {
			// Whoever ends last leads the commit, so try the owner in both places.
			for owner := range 2 {
				bubble(t, func(ctx context.Context, t *testing.T) {
					r := make(ring, 2)
					var x, y tl2.Var[int]
					release := make(chan struct{})
					join := func(tx *tl2.Tx, i int) error {
						err := r.join(tx, i)
						if i == 0 {
							<-release
						}
						return err
					}
					attempts, commits := 0, 0
					other := start(ctx, func(tx *tl2.Tx) error {
						attempts++
						y.Set(tx, 1)
						tx.BeforeCommit(func() { commits++ })
						return join(tx, 1-owner)
					})
					var got ending
					failing := start(ctx, func(*tl2.Tx) error {
						got = endingOf(ctx, func(tx *tl2.Tx) error { x.Set(tx, 1); c.register(tx); return join(tx, owner) })
						return nil
					})
					close(release)
					require.NoError(t, failing())
					require.Equal(t, c.want, got)
					require.Equal(t, c.commits, x.Load() == 1)
					require.Equal(t, c.commits, y.Load() == 1)
					if !c.commits {
						require.NoError(t, tl2.Atomically(ctx, func(tx *tl2.Tx) error { return r.join(tx, owner) }))
					}
					require.NoError(t, other())
					require.Equal(t, c.commits, attempts == 1)
					require.Equal(t, 1, commits)
				})
			}
		})
	}
}
