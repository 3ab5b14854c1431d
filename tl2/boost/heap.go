package boost

import (
	"slices"
	"sync"
)

// heap is a binary heap that any number of goroutines can use.
//
// compare is the user's and may panic. So each step finds its place before it moves
// anything, and the inverses, which must not fail, compare nothing: one marks an
// item dead, and the other leaves it among unsorted for the next operation.
type heap[T any] struct {
	compare func(a, b T) int

	// mu guards the rest, and the items. Rank: leaf.
	mu       sync.Mutex
	items    []*heapItem[T]
	unsorted []*heapItem[T]
	dead     int
}

type heapItem[T any] struct {
	value T
	dead  bool
}

func (h *heap[T]) add(item *heapItem[T]) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.siftIn(item)
}

func (h *heap[T]) siftIn(item *heapItem[T]) {
	at := len(h.items)
	for at > 0 && h.compare(item.value, h.items[(at-1)/2].value) < 0 {
		at = (at - 1) / 2
	}
	h.items = append(h.items, nil)
	for i := len(h.items) - 1; i > at; i = (i - 1) / 2 {
		h.items[i] = h.items[(i-1)/2]
	}
	h.items[at] = item
}

func (h *heap[T]) dropFirst() {
	last := len(h.items) - 1
	item, at := h.items[last], 0
	for child := 1; child < last; child = 2*at + 1 {
		if child+1 < last && h.compare(h.items[child+1].value, h.items[child].value) < 0 {
			child++
		}
		if h.compare(h.items[child].value, item.value) >= 0 {
			break
		}
		at = child
	}
	for ; at > 0; at = (at - 1) / 2 {
		item, h.items[at] = h.items[at], item
	}
	h.items[0], h.items[last] = item, nil
	h.items = h.items[:last]
}

// least returns the least live item, or nil, and removes it if told to.
func (h *heap[T]) least(remove bool) *heapItem[T] {
	h.mu.Lock()
	defer h.mu.Unlock()
	for last := len(h.unsorted) - 1; last >= 0; last-- {
		h.siftIn(h.unsorted[last])
		h.unsorted = slices.Delete(h.unsorted, last, last+1)
	}
	for len(h.items) > 0 && h.items[0].dead {
		h.dropFirst()
		h.dead--
	}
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
	item.dead = true
	if h.dead++; 2*h.dead > len(h.items)+len(h.unsorted) {
		h.unsorted = slices.DeleteFunc(append(h.unsorted, h.items...), func(i *heapItem[T]) bool { return i.dead })
		h.items, h.dead = nil, 0
	}
}
