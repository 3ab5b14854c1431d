package tl2_test

import (
	"context"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
)

func TestFailureRollsBackAndPassesOnUnchanged(t *testing.T) {
	for name, c := range map[string]struct {
		fail func(cancel func()) error
		want ending
	}{
		"error":  {func(func()) error { return errRefused }, ending{err: errRefused}},
		"panic":  {func(func()) error { panic(42) }, ending{panicked: 42}},
		"Goexit": {func(func()) error { runtime.Goexit(); return nil }, ending{exited: true}},
		"cancel": {func(cancel func()) error { cancel(); return nil }, ending{err: context.Canceled}},
	} {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			var v tl2.Var[int]
			var log journal
			assert.Equal(t, c.want, endingOf(func() error {
				return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
					v.Set(tx, 1)
					log.everyPhase(tx)
					return c.fail(cancel)
				})
			}))
			require.NoError(t, run(t, func(tx *tl2.Tx) error {
				assert.Zero(t, v.Get(tx), "the next transaction inherits nothing")
				return nil
			}))
			assert.Equal(t, journal{"BeforeAbort", "AfterAbort"}, log)
		})
	}
}

func TestAttemptThatSwallowsItsUnwindingRunsAgain(t *testing.T) {
	for name, then := range map[string]func() error{
		"nil": func() error { return nil }, "error": func() error { return errRefused }, "panic": func() error { panic(42) },
	} {
		for _, retry := range []bool{false, true} {
			var v, leak tl2.Var[int]
			attempts := 0
			require.NoError(t, run(t, func(tx *tl2.Tx) error {
				if attempts++; v.Get(tx) == 1 {
					return nil
				}
				leak.Set(tx, 1)
				v.Store(1)
				if retry {
					swallow(tx.Retry)
				} else {
					swallow(func() { v.Get(tx) })
				}
				return then()
			}), name)
			assert.Equal(t, 2, attempts, name)
			assert.Zero(t, leak.Load(), name)
		}
	}
}

func TestEveryWaitEndsWithTheContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var held, free tl2.Var[int]
		holder := start(t.Context(), func(tx *tl2.Tx) error {
			held.Set(tx, 1)
			tx.BeforeCommit(func() { time.Sleep(time.Minute) })
			return nil
		})
		synctest.Wait()
		for name, wait := range map[string]func(*tl2.Tx){
			"read":      func(tx *tl2.Tx) { held.Get(tx) },
			"swallowed": func(tx *tl2.Tx) { swallow(func() { held.Get(tx) }) },
			"commit":    func(tx *tl2.Tx) { held.Set(tx, 2) },
			"Retry":     (*tl2.Tx).Retry,
		} {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			var log journal
			waiter := start(ctx, func(tx *tl2.Tx) error {
				free.Set(tx, 1)
				log.everyPhase(tx)
				wait(tx)
				return nil
			})
			synctest.Wait()
			assert.Zero(t, free.Load(), "a sleeper holds no lock")
			require.ErrorIs(t, waiter(), context.DeadlineExceeded, name)
			assert.Equal(t, journal{"BeforeAbort", "AfterAbort"}, log, name)
			cancel()
		}
		assert.Equal(t, 1, held.Load(), "Load waits for the commit")
		require.NoError(t, holder())
	})
}

func TestComputeReturnsOnlyACommittedValue(t *testing.T) {
	for fail, want := range map[error]int{nil: 7, errRefused: 0} {
		got, err := tl2.Compute(t.Context(), func(*tl2.Tx) (int, error) { return 7, fail })
		assert.Equal(t, fail, err)
		assert.Equal(t, want, got)
	}
}
