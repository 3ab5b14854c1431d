package boost

import (
	"sync"

	"github.com/transactors/transactors/internal/stm"
)

// heap is a binary heap that any number of goroutines can use.
//
// compare is the user's and may panic. So each step finds its place before it moves
// anything, and the inverses, which must not fail, compare nothing: one marks an
// item dead, and the other leaves it among unsorted for the next operation.
//
// A dead item is less than any live one, and rises to the top at once. It cannot be
// left in place to be compared, since its owner is free to change the value.
type heap[T any] struct {
	compare func(a, b T) int

	// mu guards the rest, and the items. Rank: leaf.
	mu       sync.Mutex
	items    []*heapItem[T]
	unsorted []*heapItem[T]
}

type heapItem[T any] struct {
	value T
	dead  bool
	at    int // in items, or -1
}

func (h *heap[T]) less(a, b *heapItem[T]) bool {
	return !b.dead && (a.dead || h.compare(a.value, b.value) < 0)
}

// raise puts item at to, and moves each item on the way from there to hole one down.
func (h *heap[T]) raise(item *heapItem[T], hole, to int) {
	for ; hole > to; hole = (hole - 1) / 2 {
		h.put(h.items[(hole-1)/2], hole)
	}
	h.put(item, to)
}

func (h *heap[T]) put(item *heapItem[T], at int) { h.items[at], item.at = item, at }

// placeAbove returns where item belongs on the way from hole to the top.
func (h *heap[T]) placeAbove(item *heapItem[T], hole int) int {
	for hole > 0 && h.less(item, h.items[(hole-1)/2]) {
		hole = (hole - 1) / 2
	}
	return hole
}

func (h *heap[T]) add(item *heapItem[T]) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.settle()
	h.siftIn(item)
}

func (h *heap[T]) siftIn(item *heapItem[T]) {
	hole := len(h.items)
	to := h.placeAbove(item, hole)
	h.items = append(h.items, nil)
	h.raise(item, hole, to)
}

func (h *heap[T]) dropFirst() {
	last := len(h.items) - 1
	item, at := h.items[last], 0
	for child := 1; child < last; child = 2*at + 1 {
		if child+1 < last && h.less(h.items[child+1], h.items[child]) {
			child++
		}
		if !h.less(h.items[child], item) {
			break
		}
		at = child
	}
	first := h.items[0]
	for ; at > 0; at = (at - 1) / 2 {
		displaced := h.items[at]
		h.put(item, at)
		item = displaced
	}
	h.put(item, 0)
	first.at, h.items = -1, stm.Truncate(h.items, last)
}

// settle finishes what the inverses have left.
func (h *heap[T]) settle() {
	for len(h.items) > 0 && h.items[0].dead {
		h.dropFirst()
	}
	for last := len(h.unsorted) - 1; last >= 0; last-- {
		if item := h.unsorted[last]; !item.dead {
			h.siftIn(item)
		}
		h.unsorted = stm.Truncate(h.unsorted, last)
	}
}

// least returns the least live item, or nil, and removes it if told to.
func (h *heap[T]) least(remove bool) *heapItem[T] {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.settle()
	if len(h.items) == 0 {
		return nil
	}
	first := h.items[0]
	if remove {
		h.dropFirst()
	}
	return first
}

func (h *heap[T]) restore(item *heapItem[T]) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.unsorted = append(h.unsorted, item)
}

func (h *heap[T]) kill(item *heapItem[T]) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if item.dead = true; item.at >= 0 {
		h.raise(item, item.at, h.placeAbove(item, item.at))
	}
}
