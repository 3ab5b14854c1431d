package oblivious

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/keys"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
)

func do(t *testing.T, body func(*stm.Tx)) {
	t.Helper()
	require.NoError(t, tl2.Atomically(testkit.Context(t), func(tx *tl2.Tx) error { body((*stm.Tx)(tx)); return nil }))
}

func serializable(t *testing.T, check func(*stm.Tx) error, step func(*stm.Tx, *rand.Rand) func()) {
	t.Helper()
	ctx, next := testkit.Context(t), tl2.NewVar(0)
	testkit.Serializable(t, func(body func(*tl2.Tx) error) error { return tl2.Atomically(ctx, body) },
		func(tx *tl2.Tx) int { n := next.Get(tx); next.Set(tx, n+1); return n },
		func(tx *tl2.Tx, r *rand.Rand) func() { return step((*stm.Tx)(tx), r) })
	do(t, func(tx *stm.Tx) { require.NoError(t, check(tx)) })
}

func twins(t *testing.T, test func(t *testing.T, plain bool)) {
	t.Run("oblivious", func(t *testing.T) { test(t, false) })
	t.Run("plain", func(t *testing.T) { test(t, true) })
}

func TestTreeMatchesModel(t *testing.T) {
	t.Run("natural", func(t *testing.T) { treeMatchesModel(t, NewNaturalTree[int, int]()) })
	twins(t, func(t *testing.T, plain bool) { treeMatchesModel(t, NewTree[int, int](Natural[int](), plain)) })
}

func treeMatchesModel(t *testing.T, tree *Tree[int, int]) {
	model := map[int]int{}
	between := func(from, to int) (entries [][2]int) {
		for k := from; k < to; k++ {
			if v, ok := model[k]; ok {
				entries = append(entries, [2]int{k, v})
			}
		}
		return entries
	}
	serializable(t, tree.Check, func(tx *stm.Tx, r *rand.Rand) func() {
		key, value := r.IntN(64), r.Int()
		to := key + 8
		var got [][2]int
		collect := func(k, v int) bool { got = append(got, [2]int{k, v}); return true }
		switch r.IntN(12) {
		case 0, 1, 2:
			found := tree.Delete(tx, key)
			return func() { require.Equal(t, len(between(key, key+1)) == 1, found); delete(model, key) }
		case 3:
			if v, ok := tree.Get(tx, key); ok {
				collect(key, v)
			}
			return func() { require.Equal(t, between(key, key+1), got) }
		case 4:
			tree.Ascend(tx, keys.Bounds[int]{From: &key, To: &to}, collect)
			return func() { require.Equal(t, between(key, to), got) }
		case 5:
			tree.Descend(tx, keys.Bounds[int]{From: &key, To: &to}, collect)
			slices.Reverse(got)
			return func() { require.Equal(t, between(key, to), got) }
		case 6:
			if k, v, ok := tree.Above(tx, key); ok {
				collect(k, v)
			}
			return func() { want := between(key+1, 64); require.Equal(t, want[:min(1, len(want))], got) }
		case 7:
			if k, v, ok := tree.Below(tx, &key); ok {
				collect(k, v)
			}
			return func() { want := between(0, key); require.Equal(t, want[max(0, len(want)-1):], got) }
		case 8: // even an attempt that will not commit sees a whole tree
			if err := tree.Check(tx); err != nil {
				t.Error(err)
			}
		}
		tree.Put(tx, key, value)
		return func() { model[key] = value }
	})
}

func TestListMatchesModel(t *testing.T) {
	twins(t, func(t *testing.T, plain bool) {
		list, model := NewList(Natural[int](), plain), map[int]bool{}
		serializable(t, list.Check, func(tx *stm.Tx, r *rand.Rand) func() {
			key := r.IntN(24)
			switch r.IntN(8) {
			case 0, 1, 2:
				added := list.Add(tx, key)
				return func() { require.Equal(t, !model[key], added); model[key] = true }
			case 3, 4, 5:
				removed := list.Remove(tx, key)
				return func() { require.Equal(t, model[key], removed); delete(model, key) }
			case 6:
				found := list.Contains(tx, key)
				return func() { require.Equal(t, model[key], found) }
			}
			var got []int
			list.Each(tx, func(k int) bool { got = append(got, k); return true })
			return func() { require.Equal(t, slices.Sorted(maps.Keys(model)), got) }
		})
	})
}

func TestUnionFindMatchesModel(t *testing.T) {
	twins(t, func(t *testing.T, plain bool) {
		const n = 600
		forest, set := NewUnionFind(n, plain), make([]int, n)
		for i := range set {
			set[i] = i
		}
		serializable(t, forest.Check, func(tx *stm.Tx, r *rand.Rand) func() {
			a, b := r.IntN(n), r.IntN(n)
			if r.IntN(2) == 0 {
				rootA, rootB := forest.Find(tx, a), forest.Find(tx, b)
				return func() { require.Equal(t, set[a], set[rootA]); require.Equal(t, set[a] == set[b], rootA == rootB) }
			}
			joined := forest.Union(tx, a, b)
			return func() {
				from, to := set[a], set[b]
				require.Equal(t, from != to, joined)
				for i := range set {
					if set[i] == from {
						set[i] = to
					}
				}
			}
		})
	})
}

func TestCheckersFindDamage(t *testing.T) {
	for want, damage := range map[string]func(*stm.Tx, *node[int]){
		"is red":       func(tx *stm.Tx, root *node[int]) { tx.Write(&root.red, stm.Pack(true)) },
		"black nodes":  func(tx *stm.Tx, root *node[int]) { tx.Write(&root.child[left].get(tx).red, stm.Pack(false)) },
		"wrong parent": func(tx *stm.Tx, root *node[int]) { root.parent.set(tx, root) },
		"ring":         func(tx *stm.Tx, root *node[int]) { root.neighbour[left].set(tx, root) },
		"comes before": func(_ *stm.Tx, root *node[int]) { root.key = 9 },
	} {
		do(t, func(tx *stm.Tx) {
			tree := NewNaturalTree[int, int]()
			for k := range 3 {
				tree.Put(tx, k, k)
			}
			damage(tx, tree.end.child[left].get(tx))
			require.ErrorContains(t, tree.Check(tx), want)
		})
	}
	do(t, func(tx *stm.Tx) {
		list := NewList(Natural[int](), false)
		list.Add(tx, 1)
		list.Add(tx, 2)
		first := list.head.next.get(tx)
		first.key = 3
		require.ErrorContains(t, list.Check(tx), "comes before")
		first.next.set(tx, nil)
		require.ErrorContains(t, list.Check(tx), "still linked")

		forest := NewUnionFind(2, false)
		forest.elements[0].shortcut.Store(2)
		require.ErrorContains(t, forest.Check(tx), "shortcut")
		forest.setEntry(tx, 0, 2)
		require.ErrorContains(t, forest.Check(tx), "rank")
	})
}
