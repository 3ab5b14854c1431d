package oblivious

import (
	"fmt"
	"sync/atomic"

	"github.com/transactors/transactors/internal/perturb"
	"github.com/transactors/transactors/internal/stm"
)

// UnionFind is a forest of disjoint sets, joined by rank.
//
// A committed link is never undone, so anyone may record a shortcut along committed
// links at any time, with no transaction. The black box may follow links that are
// newer than the snapshot; a union therefore writes both roots, and the white box
// catches up when it reads the root it has come to.
type UnionFind struct {
	plain    bool
	elements []element
}

type element struct {
	entry    stm.Var      // an int: 1 + its parent, or for a root minus its rank
	shortcut atomic.Int64 // 1 + an ancestor, or 0
}

// NewUnionFind returns n sets of one. A plain one compresses paths transactionally.
func NewUnionFind(n int, plain bool) *UnionFind {
	if n < 0 {
		panic(stm.Misuse(fmt.Sprintf("cop: the number of elements must not be negative, and is %d", n)))
	}
	return &UnionFind{plain, make([]element, n)}
}

func (u *UnionFind) entry(tx *stm.Tx, x int) int {
	return stm.Unpack[int](tx.Read(&u.elements[x].entry))
}

func (u *UnionFind) setEntry(tx *stm.Tx, x, entry int) {
	tx.Write(&u.elements[x].entry, stm.Pack(entry))
}

// above returns a committed ancestor of x, or a negative number.
func (u *UnionFind) above(x int) int {
	if shortcut := u.elements[x].shortcut.Load(); shortcut != 0 {
		return int(shortcut) - 1
	}
	return int(u.elements[x].entry.PeekWord()) - 1
}

// climb is the black box. It halves the path.
func (u *UnionFind) climb(x int) int {
	for parent := u.above(x); parent >= 0; parent = u.above(x) {
		grandparent := u.above(parent)
		if grandparent < 0 {
			return parent
		}
		perturb.Point()
		u.elements[x].shortcut.Store(int64(grandparent) + 1)
		x = grandparent
	}
	return x
}

func (u *UnionFind) root(tx *stm.Tx, x int) (root, rank int) {
	tx.Check()
	if x < 0 || x >= len(u.elements) {
		panic(stm.Misuse(fmt.Sprintf("cop: element %d is out of range: there are %d", x, len(u.elements))))
	}
	for below := -1; ; {
		if !u.plain {
			x = u.climb(x)
			perturb.Point()
			tx.CatchUpWith(&u.elements[x].entry)
		}
		entry := u.entry(tx, x)
		if entry <= 0 {
			return x, -entry
		}
		if u.plain && below >= 0 {
			u.setEntry(tx, below, entry)
		}
		below, x = x, entry-1
	}
}

// Find returns the element that stands for x's set.
func (u *UnionFind) Find(tx *stm.Tx, x int) int {
	root, _ := u.root(tx, x)
	return root
}

// Union joins two elements' sets, and reports whether they were apart.
func (u *UnionFind) Union(tx *stm.Tx, a, b int) bool {
	a, rankA := u.root(tx, a)
	b, rankB := u.root(tx, b)
	if a == b {
		return false
	}
	if rankA < rankB {
		a, b, rankA, rankB = b, a, rankB, rankA
	}
	u.setEntry(tx, b, a+1)
	u.setEntry(tx, a, -max(rankA, rankB+1))
	return true
}

// Check returns the first broken invariant. Nobody may change the forest meanwhile.
func (u *UnionFind) Check(tx *stm.Tx) error {
	slowRoot := func(x int) (root, depth int) {
		for ; depth <= len(u.elements) && u.entry(tx, x) > 0; depth++ {
			x = u.entry(tx, x) - 1
		}
		return x, depth
	}
	for x := range u.elements {
		root, depth := slowRoot(x)
		if rank := -u.entry(tx, root); depth > rank {
			return fmt.Errorf("element %d is %d deep under %d, whose rank is %d", x, depth, root, rank)
		}
		if to := int(u.elements[x].shortcut.Load()) - 1; to >= 0 {
			if other, otherDepth := slowRoot(to); other != root || otherDepth >= depth {
				return fmt.Errorf("the shortcut from %d to %d does not lead up its own tree", x, to)
			}
		}
	}
	return nil
}
