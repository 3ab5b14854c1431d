package transactor

import (
	"context"
	"errors"

	"github.com/transactors/transactors/internal/cells"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

// Receiver is a transactor that takes one-way messages: a [*Ref] or a [*Service].
type Receiver[M any] interface {
	Handle
	// Send sends msg tentatively, waiting in place while the mailbox is full.
	Send(tx *tl2.Tx, msg M) error
	// Post is Send from outside a transaction.
	Post(ctx context.Context, msg M) error
	// TrySend and TryPost return [mailbox.ErrFull] in place of waiting.
	TrySend(tx *tl2.Tx, msg M) error
	TryPost(ctx context.Context, msg M) error

	mail() *inlet[M]
}

// inlet is a process with a mailbox.
type inlet[M any] struct {
	*process
	inbox cells.Box[M]
}

func (in *inlet[M]) open(p *process) {
	in.process = p
	in.inbox.Init(p.name, p.capacity)
}

func (in *inlet[M]) mail() *inlet[M] { return in }

func (in *inlet[M]) backlog() int { return in.inbox.Len() }

func (in *inlet[M]) abandon() { in.inbox.Abandon(func(msg M) { in.deadLetter(msg, in.stopped()) }) }

// admit returns the error for a transaction that may not send or call.
func (in *inlet[M]) admit(tx *tl2.Tx) error {
	switch {
	case in.process == nil:
		return errNilHandle
	case !in.system.admitsTx((*stm.Tx)(tx)):
		return in.stopped()
	}
	return nil
}

func (in *inlet[M]) send(tx *tl2.Tx, msg M, wait bool) error {
	if err := in.admit(tx); err != nil {
		return err
	}
	if wait {
		return in.explainClosed(in.inbox.Send((*stm.Tx)(tx), msg))
	}
	return in.explainClosed(in.inbox.TrySend((*stm.Tx)(tx), msg))
}

func (in *inlet[M]) post(ctx context.Context, msg M, wait bool) error {
	switch {
	case in.process == nil:
		return errNilHandle
	case !in.system.admits(ctx):
		return in.stopped()
	case wait:
		return in.explainClosed(in.inbox.Post(ctx, msg))
	}
	return in.explainClosed(in.inbox.TryPost(ctx, msg))
}

func (in *inlet[M]) explainClosed(err error) error {
	if err != nil && errors.Is(err, mailbox.ErrClosed) {
		return in.stopped()
	}
	return err
}
