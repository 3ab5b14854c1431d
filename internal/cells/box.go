// Package cells is the machinery behind package mailbox.
//
// A Box holds cells; a Ledger is a transaction's record of the cells it sent and
// received, which it settles when it commits or rolls back.
package cells

import (
	"errors"
	"fmt"
	"sync"

	"github.com/transactors/transactors/internal/park"
	"github.com/transactors/transactors/internal/perturb"
)

// Errors that package mailbox exports.
var (
	ErrClosed = errors.New("mailbox: closed")
	ErrFull   = errors.New("mailbox: full")
)

// spareLimit is how many used cells a box keeps, to save allocating them.
const spareLimit = 16

// Box is a mailbox. The zero value is ready, and unbounded.
//
// Whoever changes it leaves through unlockChanged, which wakes one waiter of each
// kind that can now go on. That waiter leaves the same way, whether or not it
// took anything, so the wake-up passes down the list for as long as it is due.
//
// No field may be exported: mailbox.Mailbox has the same ones.
type Box[M any] struct {
	name       string
	capacity   int  // 0 for none
	stableOnly bool // see CountStableOnly

	// mu guards the rest, and the cells. Rank: first, and never two at once.
	mu                sync.Mutex
	stable, tentative tree[M]
	posts             ring[M] // stable messages that have no cell yet; newer than any that has
	queued, held      int
	unconfirmed       int // of queued, those in tentative
	nextSeq           uint64
	putBacks          uint64
	lastPutBack       Suspect
	closed            bool
	spare             *cell[M] // linked by parent
	spares            int

	takers, receivers, senders park.List
	changed                    park.Signal
	onStable                   func() // see PollOrNotify
}

// Init names and bounds a box that is not yet shared.
func (b *Box[M]) Init(name string, capacity int) { b.name, b.capacity = name, capacity }

// CountStableOnly leaves tentative cells out of the bound, in a box that is not
// yet shared. It is for a box whose consumer takes only stable ones, where senders
// that filled it between them would wait for room that only their commits could make.
func (b *Box[M]) CountStableOnly() { b.stableOnly = true }

func (b *Box[M]) String() string {
	if b.name != "" {
		return b.name
	}
	return fmt.Sprintf("Mailbox@%p", b)
}

// Len returns the number of cells queued, tentative ones included.
func (b *Box[M]) Len() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.queued
}

// Peek returns the messages queued, tentative ones included, and leaves them there.
func (b *Box[M]) Peek() (all []M) {
	b.lock()
	defer b.mu.Unlock()
	for c := b.oldest(0); c != nil; c = b.oldest(c.seq + 1) {
		all = append(all, c.msg)
	}
	return all
}

// Close refuses further sends. What was sent before can still be received.
func (b *Box[M]) Close() {
	b.lock()
	b.closed = true
	b.unlockChanged()
}

func (b *Box[M]) lock() {
	perturb.Point()
	b.mu.Lock()
}

func (b *Box[M]) unlockChanged() {
	if b.receivers.First() != nil || b.takers.First() != nil || b.senders.First() != nil || b.onStable != nil {
		b.wakeAndUnlock()
	} else {
		b.mu.Unlock()
	}
	b.changed.Broadcast()
}

func (b *Box[M]) wakeAndUnlock() {
	var notify func()
	if b.queued > 0 {
		b.receivers.WakeOne()
		if b.hasStable() {
			b.takers.WakeOne()
			if b.onStable != nil {
				notify, b.onStable = b.onStable, nil
			}
		}
	}
	if !b.full() {
		b.senders.WakeOne()
	}
	if b.closed {
		b.senders.WakeAll()
		b.receivers.WakeAll()
		if b.drained() {
			b.takers.WakeAll()
		}
	}
	b.mu.Unlock()
	if notify != nil {
		notify()
	}
}

func (b *Box[M]) full() bool { return b.capacity > 0 && b.occupied() >= b.capacity }

func (b *Box[M]) occupied() int {
	if b.stableOnly {
		return b.queued - b.unconfirmed
	}
	return b.queued
}

// drained reports that no cell will ever be queued again.
func (b *Box[M]) drained() bool { return b.closed && b.queued == 0 && b.held == 0 }

func (b *Box[M]) hasStable() bool { return b.posts.len > 0 || b.stable.first != nil }

// spill gives the oldest post a cell.
func (b *Box[M]) spill() *cell[M] {
	seq := b.nextSeq - uint64(b.posts.len)
	c := b.newCell(seq, b.posts.pop())
	c.place = queued
	b.stable.insert(c)
	return c
}

// append returns a cell for the newest message.
func (b *Box[M]) append(msg M) *cell[M] {
	for b.posts.len > 0 {
		b.spill()
	}
	b.nextSeq++
	return b.newCell(b.nextSeq-1, msg)
}

func (b *Box[M]) newCell(seq uint64, msg M) *cell[M] {
	c := b.spare
	if c != nil {
		b.spare, c.parent = c.parent, nil
		b.spares--
	} else {
		c = &cell[M]{box: b}
	}
	c.seq, c.msg = seq, msg
	return c
}

// recycle takes a cell that is gone, and that its sender has finished with.
func (b *Box[M]) recycle(c *cell[M]) {
	var zero M
	c.msg, c.onConfirm, c.putBackFor = zero, nil, nil
	if b.spares < spareLimit {
		b.spare, c.parent = c, b.spare
		b.spares++
	}
}

func (b *Box[M]) treeOf(c *cell[M]) *tree[M] {
	if c.sender == nil {
		return &b.stable
	}
	return &b.tentative
}

func (b *Box[M]) enqueue(c *cell[M]) {
	if c.place == held {
		b.putBacks++
		b.lastPutBack = Suspect{c, c.seq}
	}
	if c.sender != nil {
		b.unconfirmed++
	}
	c.place = queued
	b.treeOf(c).insert(c)
	b.queued++
}

func (b *Box[M]) dequeue(c *cell[M]) {
	if c.sender != nil {
		b.unconfirmed--
	}
	c.place = gone
	b.treeOf(c).remove(c)
	b.queued--
}

// oldest returns the oldest queued cell whose seq is at least seq, or nil.
func (b *Box[M]) oldest(seq uint64) *cell[M] {
	stable, tentative := b.stable.from(seq), b.tentative.from(seq)
	if tentative != nil && (stable == nil || tentative.seq < stable.seq) {
		return tentative
	}
	for stable == nil && b.posts.len > 0 {
		if c := b.spill(); c.seq >= seq {
			return c
		}
	}
	return stable
}
