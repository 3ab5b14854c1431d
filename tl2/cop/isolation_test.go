package cop_test

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/oblivious"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/cop"
)

func do(t *testing.T, body func(*tl2.Tx)) {
	t.Helper()
	require.NoError(t, tl2.Atomically(testkit.Context(t), func(tx *tl2.Tx) error { body(tx); return nil }))
}

func start(t *testing.T, body func(*tl2.Tx)) func() error {
	ctx := testkit.Context(t)
	return testkit.Go(func() error { return tl2.Atomically(ctx, func(tx *tl2.Tx) error { body(tx); return nil }) })
}

// fact is something that a structure can be told, and asked.
type fact struct {
	set   func(*tl2.Tx)
	holds func(*tl2.Tx) bool
}

func eachFact(t *testing.T, test func(*testing.T, fact)) {
	tree, list, forest := cop.NewTree[int, int](), cop.NewList[int](), cop.NewUnionFind(2)
	for name, f := range map[string]fact{
		"tree":       {func(tx *tl2.Tx) { tree.Put(tx, 1, 1) }, func(tx *tl2.Tx) bool { _, ok := tree.Get(tx, 1); return ok }},
		"list":       {func(tx *tl2.Tx) { list.Add(tx, 1) }, func(tx *tl2.Tx) bool { return list.Contains(tx, 1) }},
		"union-find": {func(tx *tl2.Tx) { forest.Union(tx, 0, 1) }, func(tx *tl2.Tx) bool { return forest.Find(tx, 1) == 0 }},
	} {
		t.Run(name, func(t *testing.T) { synctest.Test(t, func(t *testing.T) { test(t, f) }) })
	}
}

func TestOwnWritesAreSeenAtTheFirstAttempt(t *testing.T) {
	eachFact(t, func(t *testing.T, f fact) {
		var seen []bool
		do(t, func(tx *tl2.Tx) { f.set(tx); seen = append(seen, f.holds(tx)) })
		require.Equal(t, []bool{true}, seen)
	})
}

func TestNewerLinksDoNotValidateAtAnOlderSnapshot(t *testing.T) {
	eachFact(t, func(t *testing.T, f fact) {
		flag, attempts := tl2.NewVar(false), 0
		var seen [][2]bool
		do(t, func(tx *tl2.Tx) {
			before := flag.Get(tx)
			if attempts++; attempts == 1 {
				do(t, func(tx *tl2.Tx) { f.set(tx); flag.Set(tx, true) })
			}
			seen = append(seen, [2]bool{before, f.holds(tx)})
		})
		require.Equal(t, [][2]bool{{true, true}}, seen)
	})
}

func TestRetryWakesOnACommitAndNotOnAnUndo(t *testing.T) {
	eachFact(t, func(t *testing.T, f fact) {
		var attempts atomic.Int32
		wait := start(t, func(tx *tl2.Tx) {
			if attempts.Add(1); !f.holds(tx) {
				tx.Retry()
			}
		})
		synctest.Wait()
		do(t, func(tx *tl2.Tx) { _ = tx.Nested(func(tx *tl2.Tx) error { f.set(tx); return errors.New("undo") }) })
		synctest.Wait()
		require.EqualValues(t, 1, attempts.Load())
		do(t, f.set)
		require.NoError(t, wait())
	})
}

func TestOwnUnionSurvivesAnotherOfTheSameRoot(t *testing.T) {
	forest, attempts := cop.NewUnionFind(4), 0
	var together []bool
	do(t, func(tx *tl2.Tx) {
		forest.Union(tx, 0, 1)
		forest.Union(tx, 2, 3)
		if attempts++; attempts == 1 {
			do(t, func(tx *tl2.Tx) { forest.Union(tx, 2, 1) })
		}
		together = append(together, forest.Find(tx, 0) == forest.Find(tx, 1))
	})
	require.Equal(t, []bool{true}, together)
}

func TestIteratorsFollowChangesMadeMeanwhile(t *testing.T) {
	for _, step := range []int{1, -1} {
		tree, list := cop.NewTree[int, int](), cop.NewList[int]()
		// At each key: drop it and the next, put one further on, and restore every other.
		visit := func(k, step int, add, remove func(int)) {
			remove(k)
			remove(k + step)
			if k*step < 6 {
				add(k + 2*step)
			}
			if k%4 == 0 {
				add(k)
			}
		}
		var inTree, inList []int
		do(t, func(tx *tl2.Tx) {
			for k := range 2 {
				tree.Put(tx, k*step, 0)
				list.Add(tx, k)
			}
		})
		do(t, func(tx *tl2.Tx) {
			entries := tree.All(tx)
			if step < 0 {
				entries = tree.Backward(tx)
			}
			for k := range entries {
				inTree = append(inTree, k*step)
				visit(k, step, func(k int) { tree.Put(tx, k, 0) }, func(k int) { tree.Delete(tx, k) })
			}
			for k := range list.All(tx) {
				inList = append(inList, k)
				visit(k, 1, func(k int) { list.Add(tx, k) }, func(k int) { list.Remove(tx, k) })
			}
			require.NoError(t, (*oblivious.Tree[int, int])(tree).Check((*stm.Tx)(tx)))
			require.Equal(t, []int{0, 4}, slices.Collect(list.All(tx)))
		})
		require.Equal(t, []int{0, 2, 4, 6}, inTree)
		require.Equal(t, inTree, inList)
	}
}

func TestBadInputPanicsAndChangesNothing(t *testing.T) {
	picky := func(a, b int) int {
		if a < 0 || b < 0 {
			panic("negative")
		}
		return cmp.Compare(a, b)
	}
	refused := func(want string, f func()) {
		defer func() { require.Contains(t, fmt.Sprint(recover()), want) }()
		f()
	}
	tree, list, forest := cop.NewTreeFunc[int, int](picky), cop.NewListFunc(picky), cop.NewUnionFind(2)
	refused("negative", func() { cop.NewUnionFind(-1) })
	refused("nil", func() { cop.NewListFunc[int](nil) })
	for k := range 3 { // the first time, there is no other key to compare with
		do(t, func(tx *tl2.Tx) {
			refused("negative", func() { tree.Put(tx, -1, 0) })
			refused("negative", func() { list.Add(tx, -1) })
			refused("NaN", func() { cop.NewTree[float64, int]().Put(tx, math.NaN(), 0) })
			refused("NaN", func() { cop.NewList[float64]().Add(tx, math.NaN()) })
			refused("out of range", func() { forest.Union(tx, 0, 2) })
			refused("out of range", func() { forest.Find(tx, -1) })
			tree.Put(tx, k, k)
			list.Add(tx, k)
		})
	}
	do(t, func(tx *tl2.Tx) {
		require.NoError(t, (*oblivious.Tree[int, int])(tree).Check((*stm.Tx)(tx)))
		require.Equal(t, []int{0, 1, 2}, slices.Collect(list.All(tx)))
		require.True(t, forest.Union(tx, 0, 1))
	})
}
