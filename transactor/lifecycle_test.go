package transactor_test

import (
	"context"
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

type (
	intRef   = transactor.Ref[int]
	intInbox = mailbox.Mailbox[int]
)

func (r *rig) launch(body func(context.Context, *intInbox) error, opts ...transactor.Option) *intRef {
	ref, err := transactor.Spawn(r.system, body, opts...)
	require.NoError(r, err)
	synctest.Wait()
	return ref
}

// deliver posts each message, and lets it take effect.
func (r *rig) deliver(to transactor.Receiver[int], msgs ...int) {
	for _, msg := range msgs {
		require.NoError(r, to.Post(r.ctx, msg))
		synctest.Wait()
	}
}

func deaf[M any](ctx context.Context, _ *mailbox.Mailbox[M]) error { <-ctx.Done(); return nil }

// brittle crashes once for each message.
func brittle(ctx context.Context, inbox *intInbox) error {
	if _, err := inbox.Take(ctx); err != nil {
		return err
	}
	return errRefused
}

// touchy panics at a negative request.
func touchy(_ *tl2.Tx, n int) (int, error) {
	if n < 0 {
		panic(errRefused)
	}
	return n, nil
}

func hasEnded(h transactor.Handle) bool {
	synctest.Wait()
	select {
	case <-h.Done():
		return true
	default:
		return false
	}
}

func TestANameIsHeldUntilItsOwnerHasStopped(t *testing.T) {
	bubble(t, func(r *rig) {
		name := transactor.WithName("a")
		s, other := r.serve(touchy, name), r.serve(touchy)
		found, err := transactor.Lookup[*service](r.system, "a")
		require.NoError(r, err)
		assert.Same(r, s, found)
		_, err = transactor.Lookup[*intRef](r.system, "a")
		require.ErrorContains(r, err, "not a")
		_, err = transactor.Serve(r.system, touchy, name)
		require.ErrorIs(r, err, transactor.ErrNameTaken)

		require.NoError(r, s.Stop(r.ctx))
		_, err = transactor.Lookup[*service](r.system, "a")
		require.ErrorIs(r, err, transactor.ErrNotFound)
		require.ErrorIs(r, s.Post(r.ctx, 1), transactor.ErrStopped)
		assert.Equal(r, 1, r.answer(other, 1))
		assert.Equal(r, 2, r.answer(r.serve(touchy, name), 2))
	})
}

func TestAWatcherIsToldOnceUnlessCancelled(t *testing.T) {
	bubble(t, func(r *rig) {
		ref, told := r.launch(brittle), make(chan error, 4)
		tell := func(err error) { told <- err }
		transactor.Watch(ref, func(error) { panic("no") })
		transactor.Watch(ref, tell)
		transactor.Watch(ref, tell)()
		r.deliver(ref, 1)
		require.Len(r, told, 1)
		transactor.Watch(ref, tell)
		require.Len(r, told, 2)
		require.ErrorIs(r, <-told, errRefused)
		require.ErrorIs(r, <-told, errRefused)
	})
}

func TestAChildsWatcherCanStopTheParent(t *testing.T) {
	bubble(t, func(r *rig) {
		parent, stopped := r.launch(deaf), make(chan error)
		child := r.launch(brittle, transactor.WithParent(parent))
		transactor.Watch(child, func(error) { stopped <- parent.Stop(r.ctx) })
		r.deliver(child, 1)
		assert.NoError(r, <-stopped)
	})
}

func TestChildrenAreCleanedUpBeforeTheirParent(t *testing.T) {
	bubble(t, func(r *rig) {
		var order []int
		note := func(n int) transactor.Option {
			return transactor.WithCleanup(func(error) { order = append(order, n) })
		}
		top := r.launch(deaf, note(3))
		middle := r.serve(touchy, note(2), transactor.WithParent(top))
		r.launch(deaf, note(1), transactor.WithParent(middle))
		require.NoError(r, top.Stop(r.ctx))
		assert.Equal(r, []int{1, 2, 3}, order)
		_, err := transactor.Serve(r.system, touchy, transactor.WithParent(top))
		require.ErrorIs(r, err, transactor.ErrStopped)
		assert.Empty(r, r.system.Transactors())
	})
}

func TestCleanUpRunsOnceWhenStopsRaceWithPanics(t *testing.T) {
	for round := range 200 {
		bubble(t, func(r *rig) {
			var cleaned [2]atomic.Int32
			policy := transactor.WithSupervision(transactor.Policy{OnCrash: transactor.Directive(round % 4)})
			count := func(i int) transactor.Option { return transactor.WithCleanup(func(error) { cleaned[i].Add(1) }) }
			ref := r.launch(func(ctx context.Context, inbox *intInbox) error { panic(brittle(ctx, inbox)) }, policy, count(0))
			s := r.serve(touchy, policy, count(1), transactor.WithParent(ref), transactor.WithRestartHook(func() {}))
			moves := []func(){
				func() { _ = ref.Post(r.ctx, 1) }, func() { _ = s.Post(r.ctx, -1) }, func() { _, _ = s.Ask(r.ctx, -1) },
				ref.Restart, s.Restart, r.shutdown,
				func() { assert.NoError(r, ref.Stop(r.ctx)) }, func() { assert.NoError(r, s.Stop(r.ctx)) },
			}
			testkit.All(2*len(moves), func(i int) error { moves[(i+round/4)%len(moves)](); return nil })
			synctest.Wait()
			assert.EqualValues(r, 1, cleaned[0].Load())
			assert.EqualValues(r, 1, cleaned[1].Load())
		})
	}
}

func TestDeadLettersGoToSubscribersOfTheirTypeOrElseToTheLog(t *testing.T) {
	bubble(t, func(r *rig) {
		var got []transactor.DeadLetter[int]
		cancel := transactor.OnDeadLetter(r.system, func(l transactor.DeadLetter[int]) { got = append(got, l) })
		transactor.OnDeadLetter(r.system, func(transactor.DeadLetter[string]) { r.Error("not a string") })
		s := r.serve(touchy, transactor.WithName("s"))
		r.deliver(s, -1)
		r.wantDead()
		cancel()
		r.deliver(s, -2)
		r.wantDead(errRefused)
		require.Len(r, got, 1)
		assert.Equal(r, "s", got[0].To)
		assert.Equal(r, -1, got[0].Message)
		require.ErrorIs(r, got[0].Cause, errRefused)
	})
}

func TestAFailingSubscriberLosesNoDeadLetter(t *testing.T) {
	each(t, map[string]func(){"panic": func() { panic("no") }, "Goexit": runtime.Goexit}, func(r *rig, fail func()) {
		transactor.OnDeadLetter(r.system, func(transactor.DeadLetter[any]) { fail() })
		ref := r.launch(deaf)
		r.deliver(ref, 1, 2)
		require.NoError(r, ref.Stop(r.ctx))
		r.wantDead(transactor.ErrStopped, transactor.ErrStopped)
	})
}
