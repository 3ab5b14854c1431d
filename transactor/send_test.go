package transactor_test

import (
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestSendIsHandledOnlyOnceItsSenderHasCommitted(t *testing.T) {
	bubble(t, func(r *rig) {
		var runs atomic.Int64
		s := r.serve(func(_ *tl2.Tx, n int) (int, error) { runs.Add(int64(n)); return 0, nil })
		r.leaveOpen(send(s, 10))(errRefused)
		end := r.leaveOpen(send(s, 1))
		assert.Zero(r, runs.Load())
		end(nil)
		assert.EqualValues(r, 1, runs.Load())
	})
}

func TestSendsAreHandledOnceEachInTheOrderSent(t *testing.T) {
	bubble(t, func(r *rig) {
		const senders, rounds = 4, 200
		var next [senders]tl2.Var[int]
		s := r.serve(func(tx *tl2.Tx, n int) (int, error) {
			assert.Equal(r, n/senders+1, add(tx, &next[n%senders], 1))
			return 0, nil
		}, transactor.WithConcurrency(4))
		testkit.All(senders, func(who int) error {
			for i := 0; i < rounds; i += 2 {
				r.commit(func(tx *tl2.Tx) error {
					return errors.Join(s.Send(tx, i*senders+who), s.Send(tx, (i+1)*senders+who))
				})
			}
			return nil
		})
		r.wantDead()
		for who := range next {
			assert.Equal(r, rounds, next[who].Load())
		}
	})
}

func TestTheNextSendWaitsForTheLastToCommitButCallsAndRequestsDoNot(t *testing.T) {
	bubble(t, func(r *rig) {
		var box mailbox.Mailbox[int]
		started := make(chan int, 4)
		s := r.serve(func(tx *tl2.Tx, n int) (int, error) {
			if started <- n; n == 1 {
				return box.Receive(tx)
			}
			return 0, nil
		})
		require.NoError(r, errors.Join(s.Post(r.ctx, 1), s.Post(r.ctx, 4)))
		synctest.Wait()
		r.commit(call(s, 2))
		end := r.leaveOpen(func(tx *tl2.Tx) error { return box.Send(tx, 0) })
		r.commit(await(s, 3))
		end(nil)
		assert.Equal(r, []int{1, 2, 3, 4}, []int{<-started, <-started, <-started, <-started})
	})
}

func TestAFailedSendIsADeadLetterOnceAndTheNextGoesOn(t *testing.T) {
	each(t, map[string]func(*tl2.Tx) error{
		"error":  func(*tl2.Tx) error { return errRefused },
		"panic":  func(*tl2.Tx) error { panic(errRefused) },
		"Goexit": func(*tl2.Tx) error { runtime.Goexit(); return nil },
		"veto":   func(tx *tl2.Tx) error { tx.OnPrepare(failures["error"]); return nil },
	}, func(r *rig, fail func(*tl2.Tx) error) {
		var v tl2.Var[int]
		s := r.serve(func(tx *tl2.Tx, n int) (int, error) {
			if add(tx, &v, n); n == 10 {
				return 0, fail(tx)
			}
			return 0, nil
		})
		require.NoError(r, errors.Join(s.Post(r.ctx, 10), s.Post(r.ctx, 1)))
		assert.Len(r, r.logged("dead letter"), 1)
		assert.Equal(r, 1, v.Load())
	})
}

func TestAPanicAfterTheCommitIsNoDeadLetter(t *testing.T) {
	bubble(t, func(r *rig) {
		s := r.serve(func(tx *tl2.Tx, _ int) (int, error) {
			tx.AfterCommit(func() { panic(errRefused) }, tl2.HandlerPriority(1))
			return 0, nil
		})
		r.commit(send(s, 0))
		r.wantDead()
		assert.Len(r, r.logged("a handler failed after its transaction committed"), 1)
	})
}
