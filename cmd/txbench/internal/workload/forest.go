package workload

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/transactors/transactors/internal/oblivious"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// forest is a variant of the unionfind workload.
type forest interface {
	find(ctx context.Context, x int) (int, error)
	union(ctx context.Context, a, b int) (bool, error)
	// check returns the first broken invariant of the structure.
	check(ctx context.Context) error
}

func newForest(variant string, elements int) forest {
	if variant == "mutex" {
		return newMutexForest(elements)
	}
	return txForest{oblivious.NewUnionFind(elements, variant == "plain")}
}

type txForest struct{ sets *oblivious.UnionFind }

func (f txForest) find(ctx context.Context, x int) (int, error) {
	return tl2.Compute(ctx, func(tx *tl2.Tx) (int, error) { return f.sets.Find((*stm.Tx)(tx), x), nil })
}

func (f txForest) union(ctx context.Context, a, b int) (bool, error) {
	return tl2.Compute(ctx, func(tx *tl2.Tx) (bool, error) { return f.sets.Union((*stm.Tx)(tx), a, b), nil })
}

func (f txForest) check(ctx context.Context) error {
	return tl2.Atomically(ctx, func(tx *tl2.Tx) error { return f.sets.Check((*stm.Tx)(tx)) })
}

type mutexForest struct {
	// mu guards above while workers run. Rank: leaf.
	mu    sync.Mutex
	above []int // an element's parent, or for a root minus the size of its set
}

func newMutexForest(elements int) *mutexForest {
	return &mutexForest{above: slices.Repeat([]int{-1}, elements)}
}

func (f *mutexForest) root(x int) int {
	if f.above[x] < 0 {
		return x
	}
	f.above[x] = f.root(f.above[x])
	return f.above[x]
}

func (f *mutexForest) find(_ context.Context, x int) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.root(x), nil
}

func (f *mutexForest) union(_ context.Context, a, b int) (bool, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if a, b = f.root(a), f.root(b); a == b {
		return false, nil
	}
	if f.above[a] > f.above[b] {
		a, b = b, a
	}
	f.above[a] += f.above[b]
	f.above[b] = a
	return true, nil
}

func (f *mutexForest) check(context.Context) error {
	sizes := make([]int, len(f.above))
	for x := range f.above {
		sizes[f.root(x)]++
	}
	for x, above := range f.above {
		if above < 0 && sizes[x] != -above {
			return fmt.Errorf("the set of %d has %d elements, not %d", x, sizes[x], -above)
		}
	}
	return nil
}
