package tl2_test

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
)

func TestHandlersBelongToTheirAttemptAndOnPrepareFollowsValidation(t *testing.T) {
	var v tl2.Var[int]
	var log journal
	change := sync.OnceFunc(func() { v.Store(1) })
	require.NoError(t, run(t, func(tx *tl2.Tx) error {
		log.everyPhase(tx)
		v.Set(tx, v.Get(tx)+1)
		change()
		tx.AfterCommit(func() { v.Store(10 * v.Load()) })
		return nil
	}))
	assert.Equal(t, journal{"BeforeAbort", "OnPrepare", "BeforeCommit", "AfterCommit"}, log)
	assert.Equal(t, 20, v.Load())
}

// reach returns what a body must return for the phase to run.
func reach(phase string) error {
	if strings.HasSuffix(phase, "Abort") {
		return errRefused
	}
	return nil
}

func TestHandlersRunByPriorityThenRegistration(t *testing.T) {
	for phase, register := range phases {
		var log journal
		require.Equal(t, reach(phase), run(t, func(tx *tl2.Tx) error {
			register(tx, log.note("e"), tl2.HandlerPriority(-1))
			register(tx, log.note("c"))
			register(tx, log.note("a"), tl2.HandlerPriority(5))
			assert.NoError(t, tx.Nested(func(*tl2.Tx) error { register(tx, log.note("d")); return nil }))
			register(tx, log.note("b"), tl2.HandlerPriority(5))
			return reach(phase)
		}))
		assert.Equal(t, journal{"a", "b", "c", "d", "e"}, log, phase)
	}
}

func TestVetoAbortsAndIsReturned(t *testing.T) {
	var v tl2.Var[int]
	var log journal
	require.Equal(t, errRefused, run(t, func(tx *tl2.Tx) error {
		v.Set(tx, 1)
		tx.OnPrepare(func() error { return errRefused })
		log.everyPhase(tx)
		return nil
	}))
	assert.Equal(t, journal{"BeforeAbort", "AfterAbort"}, log)
	assert.Zero(t, v.Load())
}

func TestHandlerPanicOrGoexitVetoesOnlyInOnPrepare(t *testing.T) {
	for phase, register := range phases {
		for want, fail := range map[ending]func(){{panicked: 42}: func() { panic(42) }, {exited: true}: runtime.Goexit} {
			var committed tl2.Var[bool]
			var log journal
			assert.Equal(t, want, endingOf(func() error {
				return run(t, func(tx *tl2.Tx) error {
					committed.Set(tx, true)
					register(tx, fail)
					register(tx, fail)
					log.everyPhase(tx)
					return reach(phase)
				})
			}), phase)
			assert.Equal(t, strings.HasSuffix(phase, "Commit"), committed.Load(), phase)
			if committed.Load() {
				assert.Equal(t, journal{"OnPrepare", "BeforeCommit", "AfterCommit"}, log, phase)
			} else {
				assert.Equal(t, journal{"BeforeAbort", "AfterAbort"}, log, phase)
			}
		}
	}
}

func TestPanicInAScopesBeforeAbortEndsTheTransaction(t *testing.T) {
	var v tl2.Var[int]
	assert.PanicsWithValue(t, 42, func() {
		_ = run(t, func(tx *tl2.Tx) error {
			v.Set(tx, 1)
			_ = tx.Nested(func(*tl2.Tx) error { tx.BeforeAbort(func() { panic(42) }); return errRefused })
			return nil
		})
	})
	assert.Zero(t, v.Load())
}

func TestUsingVariablesUnderTheLocksIsAnErrorAndNoHang(t *testing.T) {
	inner := func(body func(*tl2.Tx)) {
		panic(tl2.Atomically(context.Background(), func(tx *tl2.Tx) error { body(tx); return nil }))
	}
	for name, misuse := range map[string]func(tx *tl2.Tx, written, read *tl2.Var[int]){
		"Get":        func(tx *tl2.Tx, _, v *tl2.Var[int]) { v.Get(tx) },
		"Set":        func(tx *tl2.Tx, _, v *tl2.Var[int]) { v.Set(tx, 2) },
		"Load":       func(_ *tl2.Tx, v, _ *tl2.Var[int]) { v.Load() },
		"Store":      func(_ *tl2.Tx, v, _ *tl2.Var[int]) { v.Store(2) },
		"Atomically": func(_ *tl2.Tx, v, _ *tl2.Var[int]) { inner(func(tx *tl2.Tx) { v.Get(tx) }) },
		"Retry":      func(_ *tl2.Tx, _, v *tl2.Var[int]) { inner(func(tx *tl2.Tx) { v.Get(tx); tx.Retry() }) },
	} {
		synctest.Test(t, func(t *testing.T) {
			var written, read tl2.Var[int]
			in := func(phase string) ending {
				return endingOf(func() error {
					return run(t, func(tx *tl2.Tx) error {
						written.Set(tx, read.Get(tx)+1)
						phases[phase](tx, func() { misuse(tx, &written, &read) })
						return nil
					})
				})
			}
			require.ErrorContains(t, in("OnPrepare").err, "handler used", name)
			assert.Zero(t, written.Load(), name)
			assert.Contains(t, fmt.Sprint(in("BeforeCommit").panicked), "handler used", name)
			assert.Equal(t, 1, written.Load(), name)
		})
	}
}

// Goexit leaves the handler's frames on the stack while the rest runs.
func TestHandlersAfterAGoexitUnderTheLocksMayWaitForVariables(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var held, own tl2.Var[int]
		holder := start(t.Context(), func(tx *tl2.Tx) error {
			held.Set(tx, 1)
			tx.BeforeCommit(func() { time.Sleep(time.Second) })
			return nil
		})
		synctest.Wait()
		seen := 0
		assert.True(t, endingOf(func() error {
			return run(t, func(tx *tl2.Tx) error {
				own.Set(tx, 1)
				tx.BeforeCommit(runtime.Goexit)
				tx.BeforeCommit(func() { assert.Panics(t, func() { own.Load() }) })
				tx.AfterCommit(func() { seen = held.Load() })
				return nil
			})
		}).exited)
		assert.Equal(t, 1, seen)
		require.NoError(t, holder())
	})
}
