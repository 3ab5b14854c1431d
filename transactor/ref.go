package transactor

import (
	"context"

	"github.com/transactors/transactors/internal/cells"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

// Ref is the address of a transactor started by [Spawn].
type Ref[M any] struct {
	*process
	inbox cells.Box[M]
}

// Spawn runs body on a goroutine of its own, with a mailbox that the returned Ref
// sends to. body must return when ctx ends.
//
// When body returns or panics the transactor has stopped: a failure is logged,
// and what is left in its mailbox becomes dead letters.
func Spawn[M any](
	s *System, body func(ctx context.Context, inbox *mailbox.Mailbox[M]) error, opts ...Option,
) (*Ref[M], error) {
	if body == nil {
		return nil, stm.Misuse("transactor: the body is nil")
	}
	r := new(Ref[M])
	err := start(s, "transactor", opts, func(p *process, _ config) {
		r.process, p.refuse = p, r.inbox.Close
		r.inbox.Init(p.name, 0)
	})
	if err != nil {
		return nil, err
	}
	go guard(func() error { return body(r.ctx, (*mailbox.Mailbox[M])(&r.inbox)) }, r.ended)
	return r, nil
}

func (r *Ref[M]) ended(err error) {
	defer r.system.unregister(r.process)
	if err != nil && !r.system.explains(err) {
		r.failed("transactor failed", err)
	}
	r.stop()
	r.inbox.Abandon(func(msg M) { r.deadLetter(msg, r.stopped()) })
}

// Send sends msg tentatively, as [mailbox.Mailbox.Send] does.
func (r *Ref[M]) Send(tx *tl2.Tx, msg M) error { return r.sendError(r.inbox.Send((*stm.Tx)(tx), msg)) }

// Post sends msg from outside a transaction.
func (r *Ref[M]) Post(ctx context.Context, msg M) error { return r.sendError(r.inbox.Post(ctx, msg)) }
