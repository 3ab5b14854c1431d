package protoactor

import (
	"context"
	"log/slog"

	"github.com/asynkron/protoactor-go/actor"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// Send sends msg to any PID once tx has committed, and never if tx or the current
// scope is rolled back. One transaction's messages leave in the order sent. To name
// a sender, pass an [*actor.MessageEnvelope].
func Send[M any](tx *tl2.Tx, actors *actor.ActorSystem, to *actor.PID, msg M) error {
	if err := (*stm.Tx)(tx).Usable(); err != nil {
		return err
	}
	switch {
	case actors == nil:
		return stm.Misuse("protoactor: the actor system is nil")
	case to == nil:
		return stm.Misuse("protoactor: the PID is nil")
	case any(msg) == nil:
		return stm.Misuse("protoactor: the message is nil")
	}
	tx.AfterCommit(func() { actors.Root.Send(to, msg) })
	return nil
}

// Compute runs body as [tl2.Compute] does, on a goroutine of its own, and returns at
// once. The actor goes on with its mailbox, and later runs then on its own turn, with
// self's Message and Sender as they are now. A panic in body is then's error.
//
// body must not touch self or the actor's fields. The transaction ends with ctx and
// not with the actor, so cancel ctx on Stopping and Restarting. If the actor has
// stopped, the call of then is a dead letter. Compute panics if an argument is nil.
func Compute[T any](ctx context.Context, self actor.Context, body func(*tl2.Tx) (T, error), then func(T, error)) {
	if ctx == nil || self == nil || body == nil || then == nil {
		panic(stm.Misuse("protoactor: an argument of Compute is nil"))
	}
	actors := self.ActorSystem()
	future := actor.NewFuture(actors, -1) // a time-out could report failure for a commit
	self.ReenterAfter(future, func(resume any, _ error) { resume.(func())() })
	go compute(ctx, body, func(result T, err error) {
		actors.Root.Send(future.PID(), func() { then(result, err) })
	})
}

// compute calls done exactly once, even after a panic or runtime.Goexit, and with a
// nil error if the transaction committed.
func compute[T any](ctx context.Context, body func(*tl2.Tx) (T, error), done func(T, error)) {
	var (
		result, attempt T
		err             error
		returned        bool
		committed       = make(chan struct{}) // a commit in doubt ends on another goroutine
	)
	defer func() {
		if !returned {
			err = stm.Recovered(recover())
			select {
			case <-committed:
				slog.Error("a handler failed after its transaction committed", "cause", err)
				result, err = attempt, nil
			default:
			}
		}
		done(result, err)
	}()
	result, err = tl2.Compute(ctx, func(tx *tl2.Tx) (_ T, err error) {
		tx.AfterCommit(func() { close(committed) })
		attempt, err = body(tx)
		return attempt, err
	})
	returned = true
}
