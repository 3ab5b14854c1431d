package protoactor_test

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"time"

	"github.com/asynkron/protoactor-go/actor"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const patience = 5 * time.Second

var errRefused = errors.New("refused")

type world struct {
	*actor.RootContext
	system *transactor.System
	dead   chan any
}

func newWorld(t *testing.T) world {
	quiet := slog.New(slog.DiscardHandler)
	actors := actor.NewActorSystem(actor.WithDeadLetterThrottleInterval(time.Millisecond),
		actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger { return quiet }))
	w := world{actors.Root, transactor.NewSystem(transactor.WithLogger(quiet)), make(chan any, 1000)}
	actors.EventStream.Subscribe(func(event any) {
		if letter, ok := event.(*actor.DeadLetterEvent); ok {
			w.dead <- letter.Message
		}
	})
	t.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		require.NoError(t, w.system.Shutdown(ctx))
		actors.Shutdown()
	})
	return w
}

// ask returns the answer, or the future's error.
func (w world) ask(pid *actor.PID, msg any) any {
	answer, err := w.RequestFuture(pid, msg, patience).Result()
	if err != nil {
		return err
	}
	return answer
}

func next[T any](t *testing.T, c <-chan T) (v T) {
	t.Helper()
	select {
	case v = <-c:
	case <-time.After(patience):
		t.Fatal("nothing arrived")
	}
	return v
}

// adder adds to total, and then panics on 0 and refuses a negative number.
func adder(total *tl2.Var[int]) func(*tl2.Tx, int) (int, error) {
	return func(tx *tl2.Tx, n int) (int, error) {
		total.Set(tx, total.Get(tx)+n)
		if n == 0 {
			panic("zero")
		}
		if n < 0 {
			return 0, errRefused
		}
		return total.Get(tx), nil
	}
}
