package cobtree

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
)

func TestArraysSplitAndMergeInAnyOrderAndNoChangeRewritesTheTree(t *testing.T) {
	const n = 1100
	// Two arrays with their indexes, and the directory.
	const pageLimit = 2*(maxSegments+1) + 2
	shuffled := seeded(1).Perm(n)
	for name, order := range map[string]func(int) int{
		"ascending":  func(i int) int { return i },
		"descending": func(i int) int { return n - i },
		"hammering":  func(i int) int { return []int{i, 2*n - i}[i%2] },
		"random":     func(i int) int { return shuffled[i] },
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			each := func(from, to int, change func(tx *tl2.Tx, key string)) {
				f.commit(func(tx *tl2.Tx) {
					for i, a := from, f.inside(tx); i < to; i++ {
						before := a.Changes() // it counts each write of a page
						change(tx, numbered(order(i)))
						require.LessOrEqual(t, int(a.Changes()-before), pageLimit)
					}
				})
				f.verify()
			}
			each(0, n, func(tx *tl2.Tx, key string) { f.put(tx, key, text(0, 1020)) })
			grown := f.shape()
			require.Greater(t, grown.segments, pageLimit)
			each(0, n-20, f.delete)
			require.Less(t, f.shape().arrays, 3)
			each(n-20, n, f.delete)
			require.Equal(t, shape{1, 1, grown.arraysMade, 0}, f.shape())
		})
	}
}

func TestSparseNeighboursMerge(t *testing.T) {
	f := newFixture(t)
	f.fill(2000, 1000)
	require.Equal(t, 4, f.shape().arrays)
	f.commit(func(tx *tl2.Tx) {
		for _, i := range seeded(1).Perm(2000) {
			if i%100 != 0 {
				f.delete(tx, numbered(i))
			}
		}
	})
	require.Equal(t, 1, f.shape().arrays)
}

// A packed array of uneven entries may not divide evenly among the segments it has, and
// at the usual density it needs more than an array can have.
func TestADeleteFromAPackedArrayKeepsItWithinBounds(t *testing.T) {
	for seed := range 4 {
		f, r := newFixture(t), seeded(seed)
		f.commit(func(tx *tl2.Tx) {
			i := 0
			for a := f.inside(tx).array(0); a.index().targets() < 97; i++ {
				f.put(tx, numbered(i), text(i, []int{1030, 1030, 1030, 1030, 1030, 900}[r.IntN(6)]))
			}
			f.delete(tx, numbered(i-1))
			require.NoError(t, f.Check(tx), "seed %d", seed)
		})
	}
}

func TestFreedSpaceIsReused(t *testing.T) {
	f := newFixture(t)
	var first shape
	for round := range 2 {
		f.commit(func(tx *tl2.Tx) {
			for _, key := range f.keys() {
				f.delete(tx, key)
			}
			for i := range 700 {
				f.put(tx, numbered(round*1000+i), text(i, 1000+i%5/4*1000))
			}
		})
		if round == 0 {
			first = f.shape()
			require.True(t, first.arraysMade > 1 && first.blocksMade > 0)
		}
		require.Equal(t, first, f.shape())
	}
}

func TestShorterValuesGiveUpTheirSpace(t *testing.T) {
	f := newFixture(t)
	f.fill(1500, 1000)
	f.fill(1500, 0)
	s := f.shape()
	require.Less(t, s.segments, 45, "18,000 bytes at the lowest density")
	require.Equal(t, 1, s.arrays)
}

func TestAnIndexIsInVanEmdeBoasOrder(t *testing.T) {
	require.Equal(t, []int{4, 3, 5, 1, 7, 6, 8, 0, 10, 9, 11, 2, 13, 12, 14}, vanEmdeBoas(15))
	for nodes := range 300 {
		for want, place := range slices.Sorted(slices.Values(vanEmdeBoas(nodes))) {
			require.Equal(t, want, place)
		}
	}
	// Many pages of nodes: a search must cross few, where a sorted array's would cross 6.
	const nodes = 1<<12 - 1
	f, o := newFixture(t), outline{targets: []uint32{0}}
	for i := range nodes {
		o.separators, o.targets = append(o.separators, []byte(numbered(i)+"tail")), append(o.targets, uint32(i+1))
	}
	require.ErrorIs(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error {
		x := f.inside(tx).directoryIndex()
		x.store(o)
		require.Equal(t, o, x.load())
		for i, separator := range o.separators {
			require.Equal(t, [2]uint32{uint32(i), uint32(i + 1)},
				[2]uint32{x.search(separator, true).target, x.search(separator, false).target})
			pages := map[int]bool{}
			for child, _ := x.header(); child&isNode != 0; {
				n, side := int(child&^isNode), 8
				if pages[n/nodesInPage] = true; string(separator) >= string(x.separator(n)) {
					side = 12
				}
				child = le.Uint32(x.node(n)[side:])
			}
			require.LessOrEqual(t, len(pages), 3)
		}
		return errAbort
	}), errAbort)
}

func TestCheckFindsEachFault(t *testing.T) {
	f := newFixture(t)
	f.fill(20, 1000)
	f.commit(func(tx *tl2.Tx) { f.put(tx, "", text(0, 2000)) })
	for fault, cause := range map[string]func(a array){
		"keys are out of order":     func(a array) { s := a.write(1); copy(s.key(1), s.key(0)) },
		"index does not lead":       func(a array) { a.write(1).key(0)[0] = 0 },
		"a segment is empty":        func(a array) { a.write(1).fill(nil) },
		"weight is wrong":           func(a array) { a.write(1).page[4]++ },
		"an array is lost":          func(a array) { a.Write(a.directory, 0)[0]++ },
		"array 0 is used twice":     func(a array) { a.Write(a.directory, 0)[4] = 1 },
		"long value is lost":        func(a array) { a.allocate(0, 1) },
		"is used twice":             func(a array) { a.freeOverflow(nil, a.read(0).entry(0).value()) },
		"chain is wrong":            func(a array) { a.write(0).entry(0).value()[4]++ },
		"not a balanced tree":       func(a array) { a.Write(a.indexes, 0)[4] = 1 },
		"segments are out of order": func(a array) { o := a.index().load(); o.targets[1] = 0; a.index().store(o) },
	} {
		err := tl2.Atomically(t.Context(), func(tx *tl2.Tx) error {
			cause(f.inside(tx).array(0))
			return f.Check(tx)
		})
		require.ErrorIs(t, err, durable.ErrDamaged, fault)
		require.ErrorContains(t, err, fault)
	}
}
