package cells

import (
	"github.com/transactors/transactors/internal/depend"
	"github.com/transactors/transactors/internal/stm"
)

type place uint8

const (
	gone   place = iota // consumed or withdrawn
	queued              // in the stable tree, or with a sender in the tentative one
	held                // received by a transaction that has not finished
)

// cell is one message. Its box's lock guards it.
//
// Validity belongs to the cell and not to its sender, since a scope can withdraw
// a send while the transaction lives on. A consumed cell is reused under a new
// seq, so whoever remembers a cell that it does not own remembers its seq too.
type cell[M any] struct {
	left, right, parent *cell[M]

	seq        uint64
	box        *Box[M]
	sender     *depend.Descriptor // nil once it has confirmed, and for a Post
	holder     *depend.Descriptor // if held while tentative
	putBackFor *stm.Estate        // the heir of the last attempt to put it back
	onConfirm  func()             // if it was evicted while tentative
	place      place
	msg        M
}

// message is a cell of any type, as a Ledger sees it.
type message interface {
	confirm()
	withdraw(sender *stm.Tx, heir *stm.Estate)
	consume()
	putBack(seq uint64, heir *stm.Estate)
	// lost reports, under the box's lock, whether the message that had seq is gone.
	lost(seq uint64) bool
	// queuedIn reports, under that box's lock, whether it takes up room there.
	queuedIn(Mailbox) bool
}

func (c *cell[M]) lost(seq uint64) bool { return c.seq != seq || c.place == gone }

func (c *cell[M]) queuedIn(b Mailbox) bool { return Mailbox(c.box) == b && c.place == queued }

// confirm makes a committed send stable.
func (c *cell[M]) confirm() {
	b := c.box
	b.lock()
	if c.place == queued {
		b.tentative.remove(c)
		b.stable.insert(c)
		b.unconfirmed--
	}
	c.sender, c.holder = nil, nil
	onConfirm := c.onConfirm
	if c.place == gone {
		b.recycle(c)
	}
	b.unlockChanged()
	if onConfirm != nil {
		onConfirm()
	}
}

// withdraw undoes a send, and dooms whoever has received it.
func (c *cell[M]) withdraw(sender *stm.Tx, heir *stm.Estate) {
	b := c.box
	b.lock()
	switch c.place {
	case queued:
		b.dequeue(c)
	case held:
		b.held--
		c.holder.Revoke(sender, heir)
	case gone:
	}
	c.place, c.sender, c.holder = gone, nil, nil
	b.recycle(c)
	b.unlockChanged()
}

// consume ends a committed receive.
func (c *cell[M]) consume() {
	b := c.box
	b.lock()
	b.held--
	if c.place = gone; c.sender == nil {
		b.recycle(c)
	}
	b.unlockChanged()
}

// putBack undoes a receive. The cell keeps its seq, and so its place in the queue.
func (c *cell[M]) putBack(seq uint64, heir *stm.Estate) {
	b := c.box
	b.lock()
	if !c.lost(seq) {
		b.held--
		c.holder, c.putBackFor = nil, heir
		b.enqueue(c)
	}
	b.unlockChanged()
}
