package boost

import (
	"cmp"
	"errors"
	"slices"
	"sync"

	"github.com/transactors/transactors/internal/locks"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// ErrClosed is returned by an offer to a closed queue, and by a take from one that is
// also empty. A value that an open transaction has taken counts as gone, though a
// rollback would put it back.
var ErrClosed = errors.New("boost: the queue is closed")

// Queue is a bounded blocking queue for any number of producers and consumers.
//
// Unlike a message, a value can be taken by others only once its offer has
// committed, so nobody comes to depend on anybody. Values go in the order of those
// commits. One whose take is rolled back keeps its place, though later ones may
// have been taken meanwhile.
type Queue[T any] struct {
	// There is a value in entries for each of ready's free permits. Offers wait in
	// their transaction until it commits: undoing one by taking the last entry
	// would take another producer's.
	room, ready permits

	// mu guards the rest. Rank: before those of the permits.
	mu       sync.Mutex
	entries  []queueEntry[T]
	returned []queueEntry[T] // older than any in entries; newest first
	next     uint64
	offering int // open transactions that have offered
	pending  int // their values, less those that they have taken back
	closed   bool
}

type queueEntry[T any] struct {
	place uint64
	value T
}

// offers is what an attempt has offered. It has taken back those before taken.
type offers[T any] struct {
	values []T
	taken  int
}

// NewQueue returns an empty queue. It panics if capacity is below 1.
func NewQueue[T any](capacity int) *Queue[T] {
	checkCapacity("the capacity", capacity, 1)
	return &Queue[T]{room: permits{name: "room in a boost.Queue", free: capacity}, ready: permits{name: "a boost.Queue"}}
}

// Offer adds value, waiting in place for room.
func (q *Queue[T]) Offer(tx *tl2.Tx, value T) error {
	_, err := q.offer((*stm.Tx)(tx), value, true)
	return err
}

// TryOffer is [Queue.Offer] without the wait: ok is false if there is no room.
func (q *Queue[T]) TryOffer(tx *tl2.Tx, value T) (ok bool, err error) {
	return q.offer((*stm.Tx)(tx), value, false)
}

// Take removes the oldest value, waiting in place for one. After the committed
// values come those that the transaction itself has offered.
func (q *Queue[T]) Take(tx *tl2.Tx) (T, error) {
	value, _, err := q.take((*stm.Tx)(tx), true)
	return value, err
}

// TryTake is [Queue.Take] without the wait: ok is false if there is no value. That is
// not checked again at the commit; a [tl2.Tx.Retry] after it wakes when there is one.
func (q *Queue[T]) TryTake(tx *tl2.Tx) (value T, ok bool, err error) {
	return q.take((*stm.Tx)(tx), false)
}

// Close makes further offers fail. Those already made, even by transactions that are
// still open, can be taken. Closing twice does nothing.
func (q *Queue[T]) Close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.room.update(func() { q.room.closed = true })
	q.offered(0, 0)
}

// offered adds to offering and pending. It needs mu.
func (q *Queue[T]) offered(transactions, values int) {
	q.offering, q.pending = q.offering+transactions, q.pending+values
	if q.closed {
		q.ready.update(func() {
			q.ready.closed, q.ready.drained = q.offering == 0, q.pending == 0
			q.ready.waiters.WakeAll()
		})
	}
}

func (q *Queue[T]) addPending(values int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.offered(0, values)
}

func (q *Queue[T]) offer(tx *stm.Tx, value T, wait bool) (ok bool, err error) {
	if q.room.name == "" {
		return false, errUnmade
	}
	if err := tx.Usable(); err != nil {
		return false, err
	}
	switch from, closed := q.room.take(tx, wait, &q.room.closed); {
	case from != none && q.admit(tx, value):
		ok = true
	case from != none || closed:
		err = ErrClosed
	}
	tx.Extend()
	return ok, err
}

// admit adds value to the attempt's offers, unless the queue is closed.
func (q *Queue[T]) admit(tx *stm.Tx, value T) bool {
	own := locks.Local[offers[T]](tx, q)
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.closed {
		return false
	}
	n := len(own.values)
	if n == 0 {
		q.offered(1, 0)
		tx.OnUndo(func() { q.endOffers(nil) })
		locks.OnCommit(tx, func() { q.endOffers(own.values[own.taken:]) })
	}
	q.offered(0, 1)
	own.values = append(own.values, value)
	tx.OnUndo(func() {
		own.values = own.values[:n]
		q.addPending(-1)
	})
	return true
}

func (q *Queue[T]) endOffers(values []T) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, value := range values {
		q.entries = append(q.entries, queueEntry[T]{q.next, value})
		q.next++
	}
	if len(values) > 0 {
		q.ready.update(func() {
			q.ready.free += len(values)
			q.ready.commits++
		})
	}
	q.offered(-1, -len(values))
}

func (q *Queue[T]) take(tx *stm.Tx, wait bool) (value T, ok bool, err error) {
	if q.room.name == "" {
		return value, false, errUnmade
	}
	if err := tx.Usable(); err != nil {
		return value, false, err
	}
	own := locks.Local[offers[T]](tx, q)
	hasOwn := own.taken < len(own.values)
	end := &q.ready.closed
	if len(own.values) > 0 {
		end = &q.ready.drained // or it would wait for its own commit
	}
	switch from, ended := q.ready.take(tx, wait && !hasOwn, end); {
	case from == fromFree:
		entry := q.pop()
		value, ok = entry.value, true
		tx.OnUndo(func() { q.putBack(entry) })
	case hasOwn:
		value, ok = own.values[own.taken], true
		own.taken++
		q.addPending(-1)
		tx.OnUndo(func() {
			own.taken--
			q.addPending(1)
		})
	case ended:
		err = ErrClosed
	}
	if ok {
		q.room.give(tx)
	}
	tx.Extend() // to see what the producer wrote, or whoever emptied the queue
	return value, ok, err
}

func (q *Queue[T]) pop() (entry queueEntry[T]) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if last := len(q.returned) - 1; last >= 0 {
		entry = q.returned[last]
		q.returned = stm.Truncate(q.returned, last)
		return entry
	}
	entry, q.entries[0] = q.entries[0], entry
	q.entries = q.entries[1:]
	return entry
}

func (q *Queue[T]) putBack(entry queueEntry[T]) {
	q.mu.Lock()
	defer q.mu.Unlock()
	at, _ := slices.BinarySearchFunc(q.returned, entry.place, func(e queueEntry[T], place uint64) int {
		return cmp.Compare(place, e.place)
	})
	q.returned = slices.Insert(q.returned, at, entry)
}
