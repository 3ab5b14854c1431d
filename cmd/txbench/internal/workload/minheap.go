package workload

import (
	"context"
	"sync"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
)

// minHeap is a variant of the heap workload. Its values are above 0.
type minHeap interface {
	add(ctx context.Context, value int64) error
	// removeMin returns 0 if there is no value.
	removeMin(ctx context.Context) (int64, error)
}

func newMinHeap(variant string, capacity int) minHeap {
	switch variant {
	case "shared":
		return &boostedHeap{queue: boost.NewPriorityQueue[int64]()}
	case "exclusive":
		return &boostedHeap{boost.NewPriorityQueue[int64](), boost.NewLocks[struct{}]("the whole heap")}
	case "plain":
		return make(plainHeap, 1+capacity)
	default:
		return &mutexHeap{cells: make([]int64, 1+capacity)}
	}
}

type boostedHeap struct {
	queue *boost.PriorityQueue[int64]
	whole *boost.Locks[struct{}] // if not nil, keeps adds apart, as removes are anyway
}

func (h *boostedHeap) add(ctx context.Context, value int64) error {
	return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
		if h.whole != nil {
			h.whole.Exclusive(tx, struct{}{})
		}
		h.queue.Add(tx, value)
		return nil
	})
}

func (h *boostedHeap) removeMin(ctx context.Context) (int64, error) {
	return tl2.Compute(ctx, func(tx *tl2.Tx) (int64, error) {
		value, _ := h.queue.RemoveMin(tx)
		return value, nil
	})
}

// heapCells is a binary heap in any array. Cell 0 holds its size, and cell 1 its root.
type heapCells struct {
	get func(i int64) int64
	set func(i, value int64)
}

func (c heapCells) add(value int64) {
	i := c.get(0) + 1
	c.set(0, i)
	for ; i > 1; i /= 2 {
		parent := c.get(i / 2)
		if parent <= value {
			break
		}
		c.set(i, parent)
	}
	c.set(i, value)
}

func (c heapCells) removeMin() int64 {
	size := c.get(0)
	if size == 0 {
		return 0
	}
	least, last, i := c.get(1), c.get(size), int64(1)
	c.set(0, size-1)
	for child := 2 * i; child < size; i, child = child, 2*child {
		value := c.get(child)
		if child+1 < size {
			if right := c.get(child + 1); right < value {
				child, value = child+1, right
			}
		}
		if last <= value {
			break
		}
		c.set(i, value)
	}
	c.set(i, last)
	return least
}

type plainHeap []tl2.Var[int64]

func (h plainHeap) in(tx *tl2.Tx) heapCells {
	return heapCells{func(i int64) int64 { return h[i].Get(tx) }, func(i, value int64) { h[i].Set(tx, value) }}
}

func (h plainHeap) add(ctx context.Context, value int64) error {
	return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
		h.in(tx).add(value)
		return nil
	})
}

func (h plainHeap) removeMin(ctx context.Context) (int64, error) {
	return tl2.Compute(ctx, func(tx *tl2.Tx) (int64, error) { return h.in(tx).removeMin(), nil })
}

type mutexHeap struct {
	// mu guards cells. Rank: leaf.
	mu    sync.Mutex
	cells []int64
}

func (h *mutexHeap) get(i int64) int64 { return h.cells[i] }

func (h *mutexHeap) set(i, value int64) { h.cells[i] = value }

func (h *mutexHeap) add(_ context.Context, value int64) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	heapCells{h.get, h.set}.add(value)
	return nil
}

func (h *mutexHeap) removeMin(context.Context) (int64, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return heapCells{h.get, h.set}.removeMin(), nil
}
