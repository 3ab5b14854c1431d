package cells

import (
	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/park"
	"github.com/transactors/transactors/internal/stm"
)

// This file has a box's operations inside transactions.

// Send queues a tentative message, waiting for room.
func (b *Box[M]) Send(tx *stm.Tx, msg M) error { return b.send(tx, msg, true) }

// TrySend is Send, except that it returns ErrFull and does not wait.
func (b *Box[M]) TrySend(tx *stm.Tx, msg M) error { return b.send(tx, msg, false) }

func (b *Box[M]) send(tx *stm.Tx, msg M, wait bool) error {
	if err := tx.Usable(); err != nil {
		return err
	}
	l := ledgerOf(tx)
	sender := l.descriptor()
	b.lock()
	for !b.closed && b.full() {
		if !wait {
			tx.Watch(b.roomFor(l))
			b.mu.Unlock()
			return ErrFull
		}
		b.park(tx, &b.senders)
	}
	if b.closed {
		b.unlockChanged()
		return ErrClosed
	}
	c := b.append(msg)
	c.sender = sender
	b.enqueue(c)
	l.sent = append(l.sent, c)
	if observe.On() {
		b.emit(observe.Sent, tx, msg)
	}
	b.unlockChanged()
	return nil
}

// Receive takes the oldest message, stable or tentative, waiting for one.
//
// Unlike Take, it does not wait in a closed box for what others hold to come
// back: two receivers that each held one would wait for each other.
func (b *Box[M]) Receive(tx *stm.Tx) (msg M, err error) {
	if err := tx.Usable(); err != nil {
		return msg, err
	}
	l := ledgerOf(tx)
	b.lock()
	for {
		if c := b.holdOldest(l); c != nil {
			return b.deliver(tx, c), nil
		}
		if b.closed {
			return msg, b.foundNone(l, true)
		}
		b.park(tx, &b.receivers)
	}
}

// TryReceive is Receive without the wait.
func (b *Box[M]) TryReceive(tx *stm.Tx) (msg M, ok bool, err error) {
	if err := tx.Usable(); err != nil {
		return msg, false, err
	}
	l := ledgerOf(tx)
	b.lock()
	if c := b.holdOldest(l); c != nil {
		return b.deliver(tx, c), true, nil
	}
	return msg, false, b.foundNone(l, true)
}

// park sleeps in list without the lock. If the attempt ends, it unwinds without it.
func (b *Box[M]) park(tx *stm.Tx, list *park.List) {
	list.Push(tx.Waiter())
	b.mu.Unlock()
	verdict := tx.Doze(b, nil)
	b.lock()
	list.Remove(tx.Waiter())
	if verdict.Outcome != 0 {
		b.unlockChanged()
		tx.Unwind(verdict)
	}
	if tx.Visiting() {
		b.unlockChanged()
		tx.Rouse()
		b.lock()
	}
}

func (b *Box[M]) holdOldest(l *Ledger) *cell[M] {
	c := b.oldest(0)
	for c != nil && !b.hold(l, c) {
		c = b.oldest(0)
	}
	return c
}

// hold takes c out of the queue for l. If c's sender has aborted, it is dropped instead.
func (b *Box[M]) hold(l *Ledger, c *cell[M]) bool {
	b.dequeue(c)
	if c.sender != nil && !c.sender.Committed() {
		if !l.dependOn(c.sender) {
			return false
		}
		c.holder = l.desc
	}
	c.place = held
	b.held++
	l.seen = append(l.seen, b.sight(c))
	return true
}

// deliver unlocks the box and returns the message of a cell just held. It extends
// the snapshot, or the receiver could miss what a committed sender wrote.
func (b *Box[M]) deliver(tx *stm.Tx, c *cell[M]) M {
	msg := c.msg
	if observe.On() {
		b.emit(observe.Received, tx, msg)
	}
	b.unlockChanged()
	tx.Extend()
	return msg
}

// foundNone unlocks the box, having noted for Retry that nothing was there.
// It wakes no watcher: its caller may be one, and would never get to sleep.
func (b *Box[M]) foundNone(l *Ledger, empty bool) (err error) {
	if b.closed {
		err = ErrClosed
	}
	l.sawEnd(sighting{box: b, nextSeq: b.nextSeq, closed: b.closed, empty: empty})
	b.mu.Unlock()
	return err
}

func (b *Box[M]) emit(kind observe.Kind, tx *stm.Tx, msg M) {
	observe.Emit(observe.Event{Kind: kind, Who: tx.Name(), Subject: b.String(), Message: msg})
}
