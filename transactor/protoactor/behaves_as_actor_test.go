package protoactor_test

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
	"github.com/transactors/transactors/transactor/protoactor"
)

func TestEveryMessageIsAnsweredOrDead(t *testing.T) {
	w := newWorld(t)
	props := protoactor.ServiceProps(w.system, adder(tl2.NewVar(0)), 0)
	pid, err := w.SpawnNamed(props, "adder")
	require.NoError(t, err)
	_, err = w.SpawnNamed(props, "adder")
	require.ErrorIs(t, err, actor.ErrNameExists)
	require.Len(t, w.system.Transactors(), 2)

	require.Equal(t, errRefused, w.ask(pid, -1))
	require.ErrorContains(t, w.ask(pid, 0).(error), "zero")
	require.Equal(t, 2, w.ask(pid, 2))
	require.Equal(t, actor.ErrDeadLetter, w.ask(pid, "text"))
	require.Equal(t, "text", next(t, w.dead))
	w.Send(pid, -7)
	require.Equal(t, -7, next(t, w.dead))

	require.NoError(t, w.StopFuture(pid).Wait())
	require.Equal(t, actor.ErrDeadLetter, w.ask(pid, 1))
	require.NoError(t, w.StopFuture(pid).Wait(), "a late watcher is told")
	_, err = w.SpawnNamed(props, "adder")
	require.NoError(t, err)
}

func TestSendsRequestsAndPoisonKeepTheirOrder(t *testing.T) {
	w, total := newWorld(t), tl2.NewVar(0)
	pid := w.Spawn(protoactor.ServiceProps(w.system, adder(total), 0))
	for i := 1; i <= 200; i++ {
		w.Send(pid, 1)
		if i%10 == 5 {
			require.Equal(t, i+i/10+1, w.ask(pid, 1))
		}
	}
	stopped := w.PoisonFuture(pid)
	w.Send(pid, 1000)
	require.NoError(t, stopped.Wait())
	require.Equal(t, 220, total.Load())
	require.Equal(t, 1000, next(t, w.dead))
}

func TestFullOrStoppedServiceLeavesNoFutureWaiting(t *testing.T) {
	w, entered := newWorld(t), make(chan bool, 10)
	pid := w.Spawn(protoactor.ServiceProps(w.system, func(tx *tl2.Tx, _ int) (int, error) {
		entered <- true
		return mailbox.New[int]().Receive(tx)
	}, 1))
	inHand := w.RequestFuture(pid, 1, patience)
	next(t, entered)
	queued := w.RequestFuture(pid, 2, patience)
	require.Equal(t, actor.ErrDeadLetter, w.ask(pid, 3))
	w.Stop(pid)
	require.ErrorIs(t, inHand.Wait(), actor.ErrDeadLetter)
	require.ErrorIs(t, queued.Wait(), actor.ErrDeadLetter)
}

func TestBodyAnswersSurvivesABadMessageAndEndsOnPoison(t *testing.T) {
	w := newWorld(t)
	pid := w.Spawn(protoactor.Props(w.system, func(ctx context.Context, inbox *mailbox.Mailbox[protoactor.Message[int]]) (err error) {
		for err == nil {
			err = tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				msg, err := inbox.Receive(tx)
				if err != nil {
					return err
				}
				return protoactor.Send(tx, w.ActorSystem(), msg.Sender, 12/msg.Body)
			})
		}
		return err
	}))
	require.Equal(t, actor.ErrDeadLetter, w.ask(pid, 0))
	last := w.RequestFuture(pid, 4, patience)
	require.NoError(t, w.PoisonFuture(pid).Wait())
	answer, err := last.Result()
	require.NoError(t, err)
	require.Equal(t, 3, answer)
}

func TestParentsDirectiveIsCarriedOut(t *testing.T) {
	for name, c := range map[string]struct {
		directive actor.Directive
		after     any
		restarts  int32
	}{
		"resume": {actor.ResumeDirective, 1, 0}, "restart": {actor.RestartDirective, 1, 1},
		"stop": {actor.StopDirective, actor.ErrDeadLetter, 0}, "escalate": {actor.EscalateDirective, actor.ErrDeadLetter, 0},
	} {
		t.Run(name, func(t *testing.T) {
			w, children, reasons := newWorld(t), make(chan *actor.PID, 2), make(chan any, 1)
			var restarts atomic.Int32
			child := protoactor.ServiceProps(w.system, adder(tl2.NewVar(0)), 0, transactor.WithRestartHook(func() { restarts.Add(1) }))
			parent := w.Spawn(actor.PropsFromFunc(func(self actor.Context) {
				if _, ok := self.Message().(*actor.Started); ok {
					children <- self.Spawn(child)
				}
			}, actor.WithSupervisor(actor.NewOneForOneStrategy(5, patience, func(reason any) actor.Directive {
				reasons <- reason
				return c.directive
			}))))
			pid := next(t, children)
			w.Send(pid, 0)
			require.Equal(t, c.after, w.ask(pid, 1))
			require.ErrorContains(t, next(t, reasons).(error), "zero")
			require.Equal(t, c.restarts, restarts.Load())
			if c.directive == actor.EscalateDirective {
				require.Equal(t, 1, w.ask(next(t, children), 1), "the restarted parent has a new child")
			}
			require.NoError(t, w.StopFuture(parent).Wait())
			require.Empty(t, w.system.Transactors())
		})
	}
}

func TestSendLeavesOnlyOnCommit(t *testing.T) {
	w := newWorld(t)
	send := func(tx *tl2.Tx, msg string, result error) error {
		require.NoError(t, protoactor.Send(tx, w.ActorSystem(), w.ActorSystem().NewLocalPID("nobody"), msg))
		return result
	}
	require.Error(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error { return send(tx, "aborted", errRefused) }))
	require.NoError(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error {
		require.ErrorContains(t, protoactor.Send(tx, w.ActorSystem(), nil, 1), "PID is nil")
		require.Error(t, tx.Nested(func(tx *tl2.Tx) error { return send(tx, "scope", errRefused) }))
		require.NoError(t, send(tx, "first", nil))
		require.Empty(t, w.dead)
		return send(tx, "second", nil)
	}))
	require.Equal(t, []any{"first", "second"}, []any{next(t, w.dead), next(t, w.dead)})
	require.Empty(t, w.dead)
}

func TestComputeLeavesTheActorFreeAndReturnsOnItsTurn(t *testing.T) {
	w, divisor, turns := newWorld(t), tl2.NewVar(-1), 0
	pid := w.Spawn(actor.PropsFromFunc(func(self actor.Context) {
		turns++ // the race detector checks that then has the actor's turn
		switch self.Message() {
		case "ping":
			self.Respond("pong")
		case "divide":
			protoactor.Compute(t.Context(), self, func(tx *tl2.Tx) (int, error) {
				if divisor.Get(tx) < 0 {
					tx.Retry()
				}
				return 12 / divisor.Get(tx), nil
			}, func(n int, err error) {
				turns++
				self.Respond([]any{n, err != nil})
			})
		}
	}))
	waiting := w.RequestFuture(pid, "divide", patience)
	require.Equal(t, "pong", w.ask(pid, "ping"))
	divisor.Store(4)
	w.Send(pid, "other")
	answer, err := waiting.Result()
	require.NoError(t, err)
	require.Equal(t, []any{3, false}, answer)
	divisor.Store(0)
	require.Equal(t, []any{0, true}, w.ask(pid, "divide"))
}
