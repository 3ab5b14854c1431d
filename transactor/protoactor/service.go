package protoactor

import (
	"context"
	"errors"
	"fmt"

	"github.com/asynkron/protoactor-go/actor"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// ServiceProps is [Props] for a service, as started by [transactor.Serve]. Give it a
// name, and transactions can reach it through [transactor.Lookup].
//
// Messages to the PID are handled in order, each in a transaction of its own. After
// that has ended, a request is answered with the Resp, or with the handler's error or
// panic as an error. A message that fails with no sender to tell, or fails with
// [transactor.ErrStopped], becomes a dead letter. So does one that arrives while
// backlog others are waiting; a backlog of 0 sets no limit.
func ServiceProps[Req, Resp any](
	s *transactor.System, handler func(*tl2.Tx, Req) (Resp, error), backlog int, opts ...transactor.Option,
) *actor.Props {
	return props(func(p *process) error {
		if backlog < 0 {
			return stm.Misuse(fmt.Sprintf("protoactor: the backlog must not be negative, and is %d", backlog))
		}
		service, err := transactor.Serve(s, handler, p.supervised(opts)...)
		if err != nil {
			return err
		}
		p.worker = service
		// The service's own mailbox drops answers, and to use it for sends alone would
		// let requests overtake them. Nor is the reader its child, since a restart would
		// then cancel the message in hand.
		readerOpts := []transactor.Option{transactor.WithSupervision(transactor.Policy{OnCrash: transactor.Resume})}
		if backlog > 0 {
			readerOpts = append(readerOpts, transactor.WithCapacity(backlog))
		}
		err = spawnReader(p, s, func(ctx context.Context, inbox *mailbox.Mailbox[Message[Req]]) error {
			named := observe.WithName(ctx, "PID "+p.pid.Id)
			for ctx.Err() == nil {
				msg, err := inbox.Take(ctx)
				if err != nil {
					return err
				}
				answer(named, p, service, msg)
			}
			return nil
		}, readerOpts)
		if err != nil {
			beginStop(service)
		}
		return err
	})
}

func answer[Req, Resp any](ctx context.Context, p *process, service *transactor.Service[Req, Resp], msg Message[Req]) {
	compute(ctx, func(tx *tl2.Tx) (Resp, error) { return service.Call(tx, msg.Body) }, func(resp Resp, err error) {
		stopped := errors.Is(err, transactor.ErrStopped) || ctx.Err() != nil && errors.Is(err, context.Canceled)
		switch {
		case stopped, err != nil && msg.Sender == nil:
			p.bury(msg.Body, msg.Sender)
		case err != nil:
			p.actors.Root.Send(msg.Sender, err)
		case msg.Sender != nil:
			// A mailbox would take a bare nil for its being empty.
			p.actors.Root.Send(msg.Sender, actor.WrapEnvelope(resp))
		}
	})
}
