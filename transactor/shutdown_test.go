package transactor_test

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestShutdownEndsAHandlerWhereverItWaits(t *testing.T) {
	waits := map[string]func(*tl2.Tx) error{
		"Receive": func(tx *tl2.Tx) error { _, err := mailbox.New[int]().Receive(tx); return err },
		"Retry":   func(tx *tl2.Tx) error { tx.Retry(); return nil },
		"context": func(tx *tl2.Tx) error { <-tx.Context().Done(); return tx.Context().Err() },
	}
	for name, wait := range waits {
		t.Run(name, func(t *testing.T) {
			bubble(t, func(r *rig) {
				var v tl2.Var[int]
				s := r.serve(func(tx *tl2.Tx, _ int) (int, error) { v.Set(tx, 1); return 0, wait(tx) })
				relay := r.serve(s.Call)
				callers := []func() error{
					start(r.ctx, call(s, 0)), start(r.ctx, await(s, 0)), start(r.ctx, call(relay, 0)),
				}
				r.commit(send(s, 0))
				r.commit(send(s, 0))
				synctest.Wait()
				r.shutdown()
				for _, caller := range callers {
					require.ErrorIs(r, caller(), transactor.ErrStopped)
				}
				r.wantDead(transactor.ErrStopped, transactor.ErrStopped)
				assert.Zero(r, v.Load())
			})
		})
	}
}

func TestShutdownWaitsForHandlersAndFailsOnlyWithItsContext(t *testing.T) {
	each(t, allVerbs, func(r *rig, verb verb) {
		leave := make(chan struct{})
		caller := start(r.ctx, verb(r.serve(func(*tl2.Tx, int) (int, error) { <-leave; return 0, nil }), 0))
		short, cancel := context.WithTimeout(r.ctx, time.Second)
		defer cancel()
		for _, err := range testkit.All(4, func(int) error { return r.system.Shutdown(short) }) {
			require.ErrorIs(r, err, context.DeadlineExceeded)
		}
		close(leave)
		assert.NoError(r, errors.Join(testkit.All(4, func(int) error { return r.system.Shutdown(r.ctx) })...))
		assert.NoError(r, r.system.Shutdown(short), "it is over, so the context does not matter")
		if err := caller(); err != nil {
			assert.ErrorIs(r, err, transactor.ErrStopped)
		}
	})
}

func TestAMessageCommittedAfterShutdownIsADeadLetter(t *testing.T) {
	each(t, map[string]verb{"Send": send, "Request": request}, func(r *rig, verb verb) {
		s, v := r.counter()
		end := r.leaveOpen(verb(s, 1))
		r.shutdown()
		r.wantDead()
		end(nil)
		r.wantDead(transactor.ErrStopped)
		assert.Zero(r, v.Load())
	})
}

func TestShutdownInMidTrafficLosesNothing(t *testing.T) {
	for round := range 50 {
		bubble(t, func(r *rig) {
			s, v := r.counter()
			var accepted atomic.Int64
			verbs := []verb{call, await, send, send}
			for _, err := range testkit.All(len(verbs), func(who int) error {
				for i := 0; ; i++ {
					if i == round {
						r.shutdown()
					}
					if err := tl2.Atomically(r.ctx, verbs[who](s, 1)); err != nil {
						return err
					}
					accepted.Add(1)
					runtime.Gosched()
				}
			}) {
				require.ErrorIs(r, err, transactor.ErrStopped)
			}
			dead := len(r.logged("dead letter"))
			assert.EqualValues(r, accepted.Load(), v.Load()+dead)
		})
	}
}
