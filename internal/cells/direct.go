package cells

import (
	"context"

	"github.com/transactors/transactors/internal/park"
	"github.com/transactors/transactors/internal/stm"
)

// This file has a box's operations outside transactions.

// Post queues a stable message, waiting for room.
func (b *Box[M]) Post(ctx context.Context, msg M) error {
	err := usable(ctx)
	if err != nil {
		return err
	}
	b.lock()
	for err == nil && !b.closed && b.full() {
		err = b.await(ctx, &b.senders)
	}
	if err == nil {
		err = b.post(msg)
	}
	b.unlockChanged()
	return err
}

// TryPost is Post, except that it returns ErrFull and does not wait.
func (b *Box[M]) TryPost(ctx context.Context, msg M) error {
	if err := usable(ctx); err != nil {
		return err
	}
	b.lock()
	err := ErrFull
	if b.closed || !b.full() {
		err = b.post(msg)
	}
	b.unlockChanged()
	return err
}

func (b *Box[M]) post(msg M) error {
	if b.closed {
		return ErrClosed
	}
	b.posts.push(msg)
	b.nextSeq++
	b.queued++
	return nil
}

// Take removes the oldest stable message, waiting for one.
func (b *Box[M]) Take(ctx context.Context) (msg M, err error) {
	if err := usable(ctx); err != nil {
		return msg, err
	}
	b.lock()
	for err == nil && !b.hasStable() {
		if err = ErrClosed; !b.drained() {
			err = b.await(ctx, &b.takers)
		}
	}
	if err == nil {
		msg = b.takeFirst()
	}
	b.unlockChanged()
	return msg, err
}

// PollOrNotify removes the oldest stable message. If there is none, notify is
// called once there is, by the goroutine that made it so. A consumer that polls
// until then, and starts again from notify, needs no goroutine while it is idle.
func (b *Box[M]) PollOrNotify(notify func()) (msg M, ok bool) {
	b.lock()
	if ok = b.hasStable(); ok {
		msg = b.takeFirst()
	} else {
		b.onStable = notify
	}
	b.unlockChanged()
	return msg, ok
}

// Abandon closes the box and passes every message that is or becomes stable to dead.
func (b *Box[M]) Abandon(dead func(M)) {
	b.Close()
	var drain func()
	drain = func() {
		for msg, ok := b.PollOrNotify(drain); ok; msg, ok = b.PollOrNotify(drain) {
			dead(msg)
		}
	}
	drain()
}

func (b *Box[M]) takeFirst() M {
	c := b.stable.first
	if c == nil {
		b.queued--
		return b.posts.pop()
	}
	msg := c.msg
	b.dequeue(c)
	b.recycle(c)
	return msg
}

func usable(ctx context.Context) error {
	if ctx == nil {
		return stm.ErrNilContext
	}
	return ctx.Err()
}

// await sleeps in list, without the lock.
func (b *Box[M]) await(ctx context.Context, list *park.List) error {
	sleeper := new(struct {
		park.Waiter
		parker park.Parker
	})
	sleeper.Parker = &sleeper.parker
	list.Push(&sleeper.Waiter)
	b.mu.Unlock()
	sleeper.parker.Park(ctx.Done(), nil)
	b.lock()
	list.Remove(&sleeper.Waiter)
	return ctx.Err()
}
