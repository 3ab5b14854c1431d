package transactor_test

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestAServiceRunsAsManyHandlersAsItHasTurns(t *testing.T) {
	each(t, map[string]int{"default": 1, "three": 3}, func(r *rig, turns int) {
		var opts []transactor.Option
		if turns > 1 {
			opts = append(opts, transactor.WithConcurrency(turns))
		}
		var entered atomic.Int64
		leave := make(chan struct{})
		s := r.serve(func(*tl2.Tx, int) (int, error) { entered.Add(1); <-leave; return 0, nil }, opts...)
		var waits []func() error
		for _, verb := range []verb{send, call, await, call, await} {
			waits = append(waits, start(r.ctx, verb(s, 0)))
		}
		for left := range waits {
			synctest.Wait()
			assert.EqualValues(r, min(left+turns, len(waits)), entered.Load())
			leave <- struct{}{}
		}
		for _, wait := range waits {
			require.NoError(r, wait())
		}
	})
}

func TestAParkedHandlerGivesUpItsTurnAndTakesItBack(t *testing.T) {
	each(t, allVerbs, func(r *rig, verb verb) {
		var box mailbox.Mailbox[int]
		var resumed atomic.Bool
		leave := make(chan struct{})
		s := r.serve(func(tx *tl2.Tx, n int) (int, error) {
			if n == 0 {
				<-leave
				return 0, nil
			}
			defer resumed.Store(true)
			return box.Receive(tx)
		})
		parked, holder := start(r.ctx, verb(s, 1)), start(r.ctx, call(s, 0))
		require.NoError(r, box.Post(r.ctx, 1))
		synctest.Wait()
		assert.False(r, resumed.Load())
		close(leave)
		require.NoError(r, errors.Join(parked(), holder()))
		synctest.Wait()
		assert.True(r, resumed.Load())
	})
}

func TestAHandlerWaitingForALockGivesUpItsTurn(t *testing.T) {
	bubble(t, func(r *rig) {
		var v tl2.Var[int]
		s := r.serve(func(tx *tl2.Tx, n int) (int, error) {
			if n == 0 {
				n = v.Get(tx)
			}
			return n, nil
		})
		unlock := make(chan struct{})
		writer := start(r.ctx, func(tx *tl2.Tx) error {
			v.Set(tx, 1)
			tx.BeforeCommit(func() { <-unlock })
			return nil
		})
		reader := start(r.ctx, call(s, 0))
		assert.Equal(r, 2, r.answer(s, 2))
		close(unlock)
		require.NoError(r, errors.Join(writer(), reader()))
	})
}

func TestASlowClientStallsNobody(t *testing.T) {
	each(t, allVerbs, func(r *rig, verb verb) {
		s := r.serve(func(_ *tl2.Tx, n int) (int, error) { return n, nil })
		end := r.leaveOpen(verb(s, 1))
		assert.Equal(r, 2, r.answer(s, 2))
		r.commit(await(s, 3))
		end(nil)
	})
}

func TestServicesThatCallEachOtherDoNotDeadlock(t *testing.T) {
	each(t, answering, func(r *rig, verb verb) {
		var pair [2]*service
		for i := range pair {
			running := 0 // only the turn guards it
			pair[i] = r.serve(func(tx *tl2.Tx, depth int) (int, error) {
				running++
				runtime.Gosched()
				assert.Equal(r, 1, running)
				if running--; depth == 0 {
					return 0, errRefused
				}
				return 0, verb(pair[1-i], depth-1)(tx)
			})
		}
		testkit.All(8, func(i int) error {
			for range 30 {
				r.commit(func(tx *tl2.Tx) error {
					assert.ErrorIs(r, verb(pair[i%2], 4)(tx), errRefused)
					return nil
				})
			}
			return nil
		})
	})
}

func TestAStaleWakeUpDoesNotJumpTheQueue(t *testing.T) {
	bubble(t, func(r *rig) {
		var order []int
		leave := make(chan struct{})
		s := r.serve(func(_ *tl2.Tx, n int) (int, error) { <-leave; order = append(order, n); return 0, nil })
		first, second := start(r.ctx, call(s, 1)), start(r.ctx, call(s, 2))
		third := start(r.ctx, func(tx *tl2.Tx) error {
			(*stm.Tx)(tx).Wake()
			return call(s, 3)(tx)
		})
		close(leave)
		require.NoError(r, errors.Join(first(), second(), third()))
		assert.Equal(r, []int{1, 2, 3}, order)
	})
}

func TestNoTurnIsLostToCancellationPanicOrGoexit(t *testing.T) {
	bubble(t, func(r *rig) {
		s := r.serve(func(_ *tl2.Tx, n int) (int, error) {
			runtime.Gosched()
			switch n {
			case 1:
				panic(errRefused)
			case 2:
				runtime.Goexit()
			}
			return n, nil
		})
		outer := r.serve(s.Call)
		var wg sync.WaitGroup
		for i := range 1000 {
			ctx, cancel := context.WithCancel(r.ctx)
			wg.Go(func() { defer cancel(); _, _ = outer.Ask(ctx, i%3) })
			if i%2 == 0 {
				wg.Go(func() { runtime.Gosched(); cancel() })
			}
		}
		wg.Wait()
		assert.Equal(r, 9, r.answer(outer, 9))
	})
}
