package demo

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
	"github.com/transactors/transactors/transactor/protoactor"
)

type protoactorDemo struct{}

func (protoactorDemo) intro() string {
	return "An ordinary Proto.Actor teller moves money from ann (who has 100) to bob: first 150, then 60.\n" +
		"The accounts are services with PIDs, and an ordinary printer gets a receipt only on commit."
}

func (protoactorDemo) play(ctx context.Context, s *stage) error {
	actors := actor.NewActorSystem(actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger {
		return slog.New(slog.DiscardHandler)
	}), actor.WithDeadLetterThrottleInterval(time.Millisecond)) // a goroutine sleeps that long after a dead letter
	defer actors.Shutdown()
	annHas, bobHas := tl2.NewVar(100), tl2.NewVar(0)
	ann, annPID, err := accountWithPID(s, actors, "ann", annHas)
	if err != nil {
		return err
	}
	bob, bobPID, err := accountWithPID(s, actors, "bob", bobHas)
	if err != nil {
		return err
	}
	receipts := 0
	printer := actors.Root.Spawn(actor.PropsFromFunc(func(self actor.Context) {
		switch self.Message() {
		case "receipt":
			receipts++
		case "count":
			self.Respond(receipts)
		}
	}))
	teller := actors.Root.Spawn(actor.PropsFromFunc(func(self actor.Context) {
		amount, ok := self.Message().(change)
		if !ok {
			return
		}
		protoactor.Compute(observe.WithName(ctx, "teller"), self, func(tx *tl2.Tx) (int, error) {
			if _, err := bob.Call(tx, amount); err != nil {
				return 0, err
			}
			if err := protoactor.Send(tx, actors, printer, "receipt"); err != nil {
				return 0, err
			}
			left, err := ann.Call(tx, -amount)
			if errors.Is(err, errFunds) {
				s.Explain("teller", err)
			}
			return left, err
		}, func(_ int, err error) {
			if err != nil {
				self.Respond(err.Error())
				return
			}
			self.Respond("done")
		})
	}))
	var failed error
	ask := func(pid *actor.PID, msg any) any {
		answer, err := actors.Root.RequestFuture(pid, msg, timeLimit).Result()
		failed = errors.Join(failed, err)
		return answer
	}
	scene := func(title string, to *actor.PID, msg change, wanted string) error {
		s.Scene(title)
		answer := ask(to, msg)
		return s.check(fmt.Sprintf("answer: %v; ann has %d, bob has %d, receipts: %v",
			answer, annHas.Load(), bobHas.Load(), ask(printer, "count")), wanted)
	}
	err = errors.Join(
		scene("First try", teller, 150, "answer: insufficient funds; ann has 100, bob has 0, receipts: 0"),
		scene("Second try", teller, 60, "answer: done; ann has 40, bob has 60, receipts: 1"),
		scene("A plain RequestFuture to ann's PID", annPID, 5, "answer: 45; ann has 45, bob has 60, receipts: 1"),
	)
	s.Scene("A request of the wrong type")
	err = errors.Join(err, s.check(fmt.Sprint(actors.Root.RequestFuture(annPID, "hello", timeLimit).Wait()), "future: dead letter"))
	for _, pid := range []*actor.PID{teller, printer, annPID, bobPID} {
		err = errors.Join(err, actors.Root.PoisonFuture(pid).Wait())
	}
	return errors.Join(err, failed)
}

func accountWithPID(
	s *stage, actors *actor.ActorSystem, name string, balance *tl2.Var[int],
) (*transactor.Service[change, int], *actor.PID, error) {
	pid, err := actors.Root.SpawnNamed(protoactor.ServiceProps(s.system, func(tx *tl2.Tx, c change) (int, error) {
		after := balance.Get(tx) + int(c)
		if after < 0 {
			return 0, errFunds
		}
		balance.Set(tx, after)
		return after, nil
	}, 0, transactor.WithName(name)), name)
	if err != nil {
		return nil, nil, err
	}
	service, err := transactor.Lookup[*transactor.Service[change, int]](s.system, name)
	return service, pid, err
}
