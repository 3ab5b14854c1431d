package cop

import (
	"cmp"
	"iter"

	"github.com/transactors/transactors/internal/oblivious"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// List is an ordered set on a linked list. Operations take time in proportion to
// its size, so it suits small sets.
type List[K any] oblivious.List[K]

// NewList returns an empty list.
func NewList[K cmp.Ordered]() *List[K] {
	return (*List[K])(oblivious.NewList(oblivious.Natural[K](), false))
}

// NewListFunc returns an empty list in the order of compare, which is as for [slices.SortFunc].
func NewListFunc[K any](compare func(a, b K) int) *List[K] {
	return (*List[K])(oblivious.NewList(oblivious.By(compare), false))
}

func (l *List[K]) list() *oblivious.List[K] { return (*oblivious.List[K])(l).Ready() }

// Add adds key, and reports whether it was missing.
func (l *List[K]) Add(tx *tl2.Tx, key K) bool { return l.list().Add((*stm.Tx)(tx), key) }

// Remove removes key, and reports whether it was there.
func (l *List[K]) Remove(tx *tl2.Tx, key K) bool { return l.list().Remove((*stm.Tx)(tx), key) }

// Contains reports whether key is there.
func (l *List[K]) Contains(tx *tl2.Tx, key K) bool { return l.list().Contains((*stm.Tx)(tx), key) }

// All yields the keys in order. It is valid only in tx, which may change the list meanwhile.
func (l *List[K]) All(tx *tl2.Tx) iter.Seq[K] {
	return func(yield func(K) bool) { l.list().Each((*stm.Tx)(tx), yield) }
}
