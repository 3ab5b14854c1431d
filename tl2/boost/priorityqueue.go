package boost

import (
	"cmp"

	"github.com/transactors/transactors/internal/keys"
	"github.com/transactors/transactors/internal/locks"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

var priorityQueueName = label("a boost.PriorityQueue")

// PriorityQueue holds values, equal ones too, and gives out the least. Adds commute,
// so any number of open transactions can add; one that removes has it to itself.
type PriorityQueue[T any] struct {
	heap  heap[T]
	check func(T)
}

// NewPriorityQueue returns an empty queue.
func NewPriorityQueue[T cmp.Ordered]() *PriorityQueue[T] {
	q := NewPriorityQueueFunc(cmp.Compare[T])
	q.check = keys.Check[T]
	return q
}

// NewPriorityQueueFunc returns an empty queue in the order of compare, which is as
// for [slices.SortFunc].
func NewPriorityQueueFunc[T any](compare func(a, b T) int) *PriorityQueue[T] {
	if compare == nil {
		panic(keys.ErrNilCompare)
	}
	return &PriorityQueue[T]{heap: heap[T]{compare: compare}, check: func(T) {}}
}

// Add adds value.
func (q *PriorityQueue[T]) Add(tx *tl2.Tx, value T) {
	if q.check == nil {
		panic(errUnmade)
	}
	q.check(value)
	// A value that cannot be compared must fail now, even if it is the only one.
	q.heap.compare(value, value)
	lockWhole(tx, q, &priorityQueueName, locks.Commuting, false)
	item := &heapItem[T]{value: value}
	q.heap.add(item)
	(*stm.Tx)(tx).OnUndo(func() { q.heap.kill(item) })
}

// Min returns the least value, if there is one.
func (q *PriorityQueue[T]) Min(tx *tl2.Tx) (value T, ok bool) {
	lockWhole(tx, q, &priorityQueueName, locks.Shared, false)
	if item := q.heap.least(false); item != nil {
		return item.value, true
	}
	return value, false
}

// RemoveMin removes and returns the least value, if there is one. To wait for one,
// call [tl2.Tx.Retry].
func (q *PriorityQueue[T]) RemoveMin(tx *tl2.Tx) (value T, ok bool) {
	lockWhole(tx, q, &priorityQueueName, locks.Exclusive, false)
	item := q.heap.least(true)
	if item == nil {
		return value, false
	}
	(*stm.Tx)(tx).OnUndo(func() { q.heap.restore(item) })
	return item.value, true
}
