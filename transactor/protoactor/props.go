package protoactor

import (
	"context"
	"errors"

	"github.com/asynkron/protoactor-go/actor"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/transactor"
)

// Props returns Props that start a transactor, as [transactor.Spawn] does, each time
// they are spawned. A bad argument is the error of SpawnNamed, or Spawn's panic.
//
// A message that is not an M, finds the mailbox full or the transactor stopped, or is
// left when it stops, becomes a Proto.Actor dead letter. Poison closes the mailbox:
// body receives what is in it, and should then return the [mailbox.ErrClosed] it gets.
//
// A crash goes to the parent's supervisor strategy, with an error as its reason,
// unless opts has a [transactor.WithSupervision].
func Props[M any](
	s *transactor.System, body func(ctx context.Context, inbox *mailbox.Mailbox[Message[M]]) error, opts ...transactor.Option,
) *actor.Props {
	return props(func(p *process) error {
		if body == nil {
			return stm.Misuse("protoactor: the body is nil")
		}
		err := spawnReader(p, s, body, p.supervised(opts))
		p.worker = p.reader
		return err
	})
}

// spawnReader starts the transactor whose mailbox is the PID's.
func spawnReader[M any](
	p *process, s *transactor.System, body func(context.Context, *mailbox.Mailbox[Message[M]]) error, opts []transactor.Option,
) error {
	ref, err := transactor.Spawn(s, func(ctx context.Context, inbox *mailbox.Mailbox[Message[M]]) error {
		select {
		case <-p.ready:
		case <-ctx.Done():
			return nil
		}
		p.reading(inbox.Close)
		err := body(ctx, inbox)
		// Another transactor's ErrStopped is also an ErrClosed, and is still a crash.
		if errors.Is(err, mailbox.ErrClosed) && !errors.Is(err, transactor.ErrStopped) && p.isPoisoned() {
			return nil
		}
		return err
	}, opts...)
	if err != nil {
		return err
	}
	forwardDeadLetters(s)
	p.reader = ref
	p.post = func(msg any, sender *actor.PID) bool {
		typed, ok := msg.(M)
		return ok && ref.TryPost(context.Background(), Message[M]{typed, sender, p}) == nil
	}
	return nil
}
