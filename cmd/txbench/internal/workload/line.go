package workload

import (
	"context"
	"fmt"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
)

// line is a variant of the pipeline workload. Queue i follows stage i.
type line interface {
	// pass takes a number, offers it plus 1, and returns it. The first stage takes
	// fresh, and the last offers nothing.
	pass(ctx context.Context, stage, fresh int) (int, error)
	checkEmpty(ctx context.Context) error
}

func newLine(variant string, queues, capacity int) line {
	if variant == "channel" {
		l := make(channelLine, queues)
		for i := range l {
			l[i] = make(chan int, capacity)
		}
		return l
	}
	l := make(txLine, queues)
	for i := range l {
		if variant == "plain" {
			l[i] = &plainQueue{ring: make([]tl2.Var[int], capacity)}
		} else {
			l[i] = boost.NewQueue[int](capacity)
		}
	}
	return l
}

func leftOver(queue int) error { return fmt.Errorf("a number was left in queue %d", queue) }

type txLine []interface {
	Offer(tx *tl2.Tx, value int) error
	Take(tx *tl2.Tx) (int, error)
	TryTake(tx *tl2.Tx) (int, bool, error)
}

func (l txLine) pass(ctx context.Context, stage, fresh int) (int, error) {
	return tl2.Compute(ctx, func(tx *tl2.Tx) (n int, err error) {
		if n = fresh; stage > 0 {
			n, err = l[stage-1].Take(tx)
		}
		if err == nil && stage < len(l) {
			err = l[stage].Offer(tx, n+1)
		}
		return n, err
	})
}

func (l txLine) checkEmpty(ctx context.Context) error {
	return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
		for i, queue := range l {
			if _, ok, err := queue.TryTake(tx); err != nil {
				return err
			} else if ok {
				return leftOver(i)
			}
		}
		return nil
	})
}

// plainQueue is a ring in which 0 marks a free slot. A shared count would make
// every offer conflict with every take, and so be a twin too easy to beat.
type plainQueue struct {
	ring       []tl2.Var[int]
	head, tail tl2.Var[int]
}

func (q *plainQueue) Offer(tx *tl2.Tx, value int) error {
	tail := q.tail.Get(tx)
	if q.ring[tail].Get(tx) != 0 {
		tx.Retry()
	}
	q.ring[tail].Set(tx, value)
	q.tail.Set(tx, (tail+1)%len(q.ring))
	return nil
}

func (q *plainQueue) Take(tx *tl2.Tx) (int, error) {
	value, ok, err := q.TryTake(tx)
	if !ok {
		tx.Retry()
	}
	return value, err
}

func (q *plainQueue) TryTake(tx *tl2.Tx) (int, bool, error) {
	head := q.head.Get(tx)
	value := q.ring[head].Get(tx)
	if value != 0 {
		q.ring[head].Set(tx, 0)
		q.head.Set(tx, (head+1)%len(q.ring))
	}
	return value, value != 0, nil
}

type channelLine []chan int

func (l channelLine) pass(ctx context.Context, stage, n int) (int, error) {
	if stage > 0 {
		select {
		case n = <-l[stage-1]:
		case <-ctx.Done():
			return 0, context.Cause(ctx)
		}
	}
	if stage < len(l) {
		select {
		case l[stage] <- n + 1:
		case <-ctx.Done():
			return 0, context.Cause(ctx)
		}
	}
	return n, nil
}

func (l channelLine) checkEmpty(context.Context) error {
	for i, queue := range l {
		if len(queue) > 0 {
			return leftOver(i)
		}
	}
	return nil
}
