// Package mailbox provides typed mailboxes whose messages take part in
// transactions.
//
// A message sent in a transaction is tentative. Another transaction can receive
// it at once, and then depends on the sender: if the sender is rolled back, so is
// the receiver, and the other messages it took go back. See package cluster.
//
// The oldest eligible message goes first, and one that is put back keeps its
// place. No order is promised between senders.
package mailbox

import (
	"context"

	"github.com/transactors/transactors/internal/cells"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// ErrClosed is returned by a send to a closed mailbox, and by a receive from one
// that is also empty.
var ErrClosed = cells.ErrClosed

// ErrFull is returned by a send that does not wait, to a mailbox at its capacity.
var ErrFull = cells.ErrFull

// Mailbox holds messages of type M, for any number of senders and receivers. The
// zero Mailbox is ready and unbounded. It must not be copied after first use.
type Mailbox[M any] cells.Box[M]

// New returns an empty mailbox.
func New[M any](opts ...Option) *Mailbox[M] {
	var c config
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(&c)
		}
	}
	m := new(Mailbox[M])
	m.box().Init(c.name, c.capacity)
	return m
}

func (m *Mailbox[M]) box() *cells.Box[M] { return (*cells.Box[M])(m) }

// Send adds a tentative message, which is withdrawn if tx or the current scope
// is rolled back. If the mailbox is full, Send waits in place.
func (m *Mailbox[M]) Send(tx *tl2.Tx, msg M) error { return m.box().Send((*stm.Tx)(tx), msg) }

// TrySend is [Mailbox.Send], except that it returns [ErrFull] in place of waiting.
// A [tl2.Tx.Retry] after that wakes when another has made room.
func (m *Mailbox[M]) TrySend(tx *tl2.Tx, msg M) error { return m.box().TrySend((*stm.Tx)(tx), msg) }

// Receive takes the oldest message, tentative or not. It is put back if tx or the
// current scope is rolled back. If there is none, Receive waits in place: it does
// not roll back, and in [tl2.Tx.OrElse] does not move on to the next branch.
//
// The receiver of a tentative message does not see its sender's writes.
func (m *Mailbox[M]) Receive(tx *tl2.Tx) (M, error) { return m.box().Receive((*stm.Tx)(tx)) }

// TryReceive is [Mailbox.Receive] without the wait: ok is false if there is no
// message. A [tl2.Tx.Retry] after it wakes when there is one. That the mailbox
// was empty is not checked again at the commit.
func (m *Mailbox[M]) TryReceive(tx *tl2.Tx) (msg M, ok bool, err error) {
	return m.box().TryReceive((*stm.Tx)(tx))
}

// ReceiveFunc is [Mailbox.Receive] for the oldest message that match accepts. The
// others stay where they are, and tx does not come to depend on their senders.
// match is not asked again about a message it has refused.
func (m *Mailbox[M]) ReceiveFunc(tx *tl2.Tx, match func(M) bool) (msg M, err error) {
	if match == nil {
		return msg, stm.Misuse("mailbox: the match function is nil")
	}
	return m.box().ReceiveFunc((*stm.Tx)(tx), match)
}

// Post adds a committed message, waiting while the mailbox is full. It is for use
// outside transactions.
func (m *Mailbox[M]) Post(ctx context.Context, msg M) error { return m.box().Post(ctx, msg) }

// TryPost is [Mailbox.Post], except that it returns [ErrFull] in place of waiting.
func (m *Mailbox[M]) TryPost(ctx context.Context, msg M) error { return m.box().TryPost(ctx, msg) }

// Take removes the oldest committed message, waiting for one. It is for use
// outside transactions. It returns [ErrClosed] only when no open transaction can
// still commit a message or put one back.
func (m *Mailbox[M]) Take(ctx context.Context) (M, error) { return m.box().Take(ctx) }

// Len returns the number of messages waiting, tentative ones included.
func (m *Mailbox[M]) Len() int { return m.box().Len() }

// Close makes further sends fail. Messages already sent, even tentatively, can
// still be received. Closing twice does nothing.
func (m *Mailbox[M]) Close() { m.box().Close() }
