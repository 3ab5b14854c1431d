package cop

import (
	"github.com/transactors/transactors/internal/oblivious"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// UnionFind keeps the numbers from 0 to n-1 in disjoint sets. It shortens paths
// outside the transaction, so two calls of Find never conflict.
type UnionFind oblivious.UnionFind

// NewUnionFind returns n sets of one element each. It panics if n is negative.
func NewUnionFind(n int) *UnionFind { return (*UnionFind)(oblivious.NewUnionFind(n, false)) }

// Find returns the element that stands for x's set.
func (u *UnionFind) Find(tx *tl2.Tx, x int) int {
	return (*oblivious.UnionFind)(u).Find((*stm.Tx)(tx), x)
}

// Union joins the sets of a and b, and reports whether they were apart.
func (u *UnionFind) Union(tx *tl2.Tx, a, b int) bool {
	return (*oblivious.UnionFind)(u).Union((*stm.Tx)(tx), a, b)
}
