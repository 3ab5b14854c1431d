package protoactor_test

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
	"github.com/transactors/transactors/transactor/protoactor"
)

func Example() {
	actors := actor.NewActorSystem(actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger {
		return slog.New(slog.DiscardHandler)
	}))
	defer actors.Shutdown()
	system := transactor.NewSystem()
	defer func() { _ = system.Shutdown(context.Background()) }()

	stock := tl2.NewVar(5)
	pid := actors.Root.Spawn(protoactor.ServiceProps(system, func(tx *tl2.Tx, n int) (int, error) {
		stock.Set(tx, stock.Get(tx)-n)
		if stock.Get(tx) < 0 {
			return 0, fmt.Errorf("cannot spare %d", n) // undoes the Set
		}
		return stock.Get(tx), nil
	}, 100))

	for _, n := range []int{9, 2} {
		fmt.Println(actors.Root.RequestFuture(pid, n, time.Minute).Result())
	}
	// Output:
	// cannot spare 9 <nil>
	// 3 <nil>
}
