package transactor_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func onCrash(d transactor.Directive) transactor.Option {
	return transactor.WithSupervision(transactor.Policy{OnCrash: d})
}

// restarts lets any back-off pass, and counts h's restarts. It is -1 if h has stopped.
func (r *rig) restarts(h transactor.Handle) int {
	time.Sleep(time.Second)
	for _, info := range r.system.Transactors() {
		if info.Name == h.Name() {
			return info.Restarts
		}
	}
	return -1
}

var crashers = map[string]func(*rig, ...transactor.Option) transactor.Receiver[int]{
	"body":    func(r *rig, opts ...transactor.Option) transactor.Receiver[int] { return r.launch(brittle, opts...) },
	"service": func(r *rig, opts ...transactor.Option) transactor.Receiver[int] { return r.serve(touchy, opts...) },
}

func TestEachDirectiveDecidesWhatFollowsACrash(t *testing.T) {
	each(t, crashers, func(r *rig, crasher func(*rig, ...transactor.Option) transactor.Receiver[int]) {
		for d, want := range map[transactor.Directive]int{
			transactor.Restart: 1, transactor.Resume: 0, transactor.Stop: -1, transactor.Escalate: -1,
		} {
			h := crasher(r, transactor.WithSupervision(transactor.Policy{Decide: func(_ context.Context, crash error) transactor.Directive {
				assert.ErrorIs(r, crash, errRefused)
				return d
			}}))
			r.deliver(h, -1)
			assert.Equal(r, want, r.restarts(h), "directive %d", d)
			assert.Equal(r, want < 0, h.Err() != nil)
		}
	})
}

func TestAnEscalatedCrashIsJudgedByTheParent(t *testing.T) {
	each(t, crashers, func(r *rig, crasher func(*rig, ...transactor.Option) transactor.Receiver[int]) {
		for d, want := range map[transactor.Directive]int{transactor.Restart: 1, transactor.Stop: -1} {
			parent, err := transactor.Supervise(r.system, transactor.Policy{OnCrash: transactor.Escalate}, onCrash(d))
			require.NoError(r, err)
			child := crasher(r, transactor.WithParent(parent))
			r.deliver(child, -1)
			assert.Equal(r, []int{want, want}, []int{r.restarts(parent), r.restarts(child)})
		}
	})
}

func TestAChildThatEscalatesCostsASlowParentOneRestart(t *testing.T) {
	bubble(t, func(r *rig) {
		parent := r.launch(func(ctx context.Context, _ *intInbox) error {
			<-ctx.Done()
			time.Sleep(time.Millisecond)
			return nil
		}, onCrash(transactor.Restart))
		child := r.launch(func(context.Context, *intInbox) error { return errRefused },
			transactor.WithParent(parent), onCrash(transactor.Escalate))
		assert.Equal(r, 1, r.restarts(parent))
		assert.True(r, hasEnded(child))
	})
}

func TestBackOffDoublesToItsCapAndTheLimitStops(t *testing.T) {
	bubble(t, func(r *rig) {
		var at []int64
		began := time.Now()
		ref := r.launch(func(context.Context, *intInbox) error {
			at = append(at, time.Since(began).Milliseconds())
			return errRefused
		}, transactor.WithSupervision(transactor.Policy{MaxRestarts: 4, MaxBackoff: 30 * time.Millisecond}))
		<-ref.Done()
		assert.Equal(r, []int64{0, 10, 30, 60, 90}, at)
		require.ErrorIs(r, ref.Err(), transactor.ErrTooManyRestarts)
		require.ErrorIs(r, ref.Err(), errRefused)
	})
}

func TestCrashesOutsideTheWindowAreForgotten(t *testing.T) {
	bubble(t, func(r *rig) {
		ref := r.launch(brittle, transactor.WithSupervision(transactor.Policy{MaxRestarts: 1, Window: time.Second / 2}))
		for want := 1; want <= 3; want++ {
			r.deliver(ref, 1)
			assert.Equal(r, want, r.restarts(ref))
		}
	})
}

func TestSiblingsShareACrashOnlyUnderAllForOne(t *testing.T) {
	type outcome struct {
		policy   transactor.Policy
		restarts int
	}
	each(t, map[string]outcome{
		"one restarts": {transactor.Policy{}, 0},
		"one stops":    {transactor.Policy{OnCrash: transactor.Stop}, 0},
		"all restart":  {transactor.Policy{AllForOne: true}, 1},
		"all stop":     {transactor.Policy{AllForOne: true, OnCrash: transactor.Stop}, -1},
	}, func(r *rig, want outcome) {
		parent, err := transactor.Supervise(r.system, want.policy)
		require.NoError(r, err)
		under := transactor.WithParent(parent)
		body, s := r.launch(deaf, under), r.serve(touchy, under)
		r.deliver(r.launch(brittle, under), 1)
		assert.Equal(r, []int{want.restarts, want.restarts, 0}, []int{r.restarts(body), r.restarts(s), r.restarts(parent)})
	})
}

func TestAPoisonMessageIsRolledBackAndDiesWhileTheRestSurvive(t *testing.T) {
	bubble(t, func(r *rig) {
		sum := tl2.NewVar(0)
		ref := r.launch(func(ctx context.Context, inbox *intInbox) (err error) {
			for err == nil {
				err = tl2.Atomically(ctx, func(tx *tl2.Tx) error {
					n, err := inbox.Receive(tx)
					if err == nil {
						add(tx, sum, n)
						_, err = touchy(tx, n)
					}
					return err
				})
			}
			return err
		}, onCrash(transactor.Restart))
		r.deliver(ref, 1, -100, 2)
		assert.Equal(r, 3, r.restarts(ref))
		assert.Equal(r, 3, sum.Load())
		r.wantDead(errRefused)

		end := r.leaveOpen(func(tx *tl2.Tx) error { return ref.Send(tx, -100) })
		assert.Equal(r, 6, r.restarts(ref))
		r.wantDead(errRefused) // a tentative one dies only once its sender has committed
		end(nil)
		r.wantDead(errRefused, errRefused)
	})
}

func TestARestartHookRunsBetweenHandlersAndNeverBesideOne(t *testing.T) {
	bubble(t, func(r *rig) {
		events, proceed := make(chan int, 3), make(chan struct{})
		s := r.serve(func(_ *tl2.Tx, n int) (int, error) {
			<-proceed
			events <- n
			return n, nil
		}, transactor.WithRestartHook(func() { events <- 0 }))
		r.deliver(s, 1, 2)
		s.Restart()
		time.Sleep(time.Second)
		close(proceed)
		synctest.Wait()
		assert.Equal(r, []int{1, 0, 2}, []int{<-events, <-events, <-events})
	})
}

func TestOneSupervisionOptionCanBeSharedBetweenGoroutines(t *testing.T) {
	bubble(t, func(r *rig) {
		shared := onCrash(transactor.Restart)
		testkit.All(4, func(int) error { r.serve(touchy, shared); return nil })
		assert.Len(r, r.system.Transactors(), 4)
	})
}
