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
// also empty.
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
	q.offered(0)
}

// offered counts transactions in and out of offering. It needs mu.
func (q *Queue[T]) offered(delta int) {
	if q.offering += delta; q.closed && q.offering == 0 {
		q.ready.update(func() { q.ready.closed = true })
	}
}

func (q *Queue[T]) offer(tx *stm.Tx, value T, wait bool) (ok bool, err error) {
	if err := tx.Usable(); err != nil {
		return false, err
	}
	from, closed := q.room.take(tx, wait)
	if from == none && !closed {
		return false, nil
	}
	own := locks.Local[offers[T]](tx, q)
	n := len(own.values)
	if closed || n == 0 && !q.beginOffers(tx, own) {
		return false, ErrClosed
	}
	own.values = append(own.values, value)
	tx.OnUndo(func() { own.values = own.values[:n] })
	tx.Extend()
	return true, nil
}

func (q *Queue[T]) beginOffers(tx *stm.Tx, own *offers[T]) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.closed {
		return false
	}
	q.offered(1)
	tx.OnUndo(func() { q.endOffers(nil) })
	locks.OnCommit(tx, func() { q.endOffers(own.values[own.taken:]) })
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
	q.offered(-1)
}

func (q *Queue[T]) take(tx *stm.Tx, wait bool) (value T, ok bool, err error) {
	if err := tx.Usable(); err != nil {
		return value, false, err
	}
	own := locks.Local[offers[T]](tx, q)
	hasOwn := own.taken < len(own.values)
	// In a closed queue, one that has offered would wait for its own end.
	selfBlocked := len(own.values) > 0 && q.isClosed()
	switch from, closed := q.ready.take(tx, wait && !hasOwn && !selfBlocked); {
	case from == fromFree:
		entry := q.pop()
		value = entry.value
		tx.OnUndo(func() { q.putBack(entry) })
	case hasOwn:
		value = own.values[own.taken]
		own.taken++
		tx.OnUndo(func() { own.taken-- })
	case closed || selfBlocked:
		return value, false, ErrClosed
	default:
		return value, false, nil
	}
	q.room.give(tx)
	tx.Extend() // to see what the producer wrote
	return value, true, nil
}

func (q *Queue[T]) isClosed() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.closed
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
