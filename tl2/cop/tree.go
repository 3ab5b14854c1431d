package cop

import (
	"cmp"
	"iter"

	"github.com/transactors/transactors/internal/keys"
	"github.com/transactors/transactors/internal/oblivious"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// Tree is an ordered map on a red-black tree. Its iterators are valid only in the
// transaction that made them, which may change the tree meanwhile.
type Tree[K, V any] oblivious.Tree[K, V]

// NewTree returns an empty tree.
func NewTree[K cmp.Ordered, V any]() *Tree[K, V] {
	return (*Tree[K, V])(oblivious.NewNaturalTree[K, V]())
}

// NewTreeFunc returns an empty tree in the order of compare, which is as for [slices.SortFunc].
func NewTreeFunc[K, V any](compare func(a, b K) int) *Tree[K, V] {
	return (*Tree[K, V])(oblivious.NewTree[K, V](oblivious.By(compare), false))
}

func (t *Tree[K, V]) tree() *oblivious.Tree[K, V] { return (*oblivious.Tree[K, V])(t).Ready() }

// Get returns key's value, and whether it has one.
func (t *Tree[K, V]) Get(tx *tl2.Tx, key K) (V, bool) { return t.tree().Get((*stm.Tx)(tx), key) }

// Put sets key's value.
func (t *Tree[K, V]) Put(tx *tl2.Tx, key K, value V) { t.tree().Put((*stm.Tx)(tx), key, value) }

// Delete removes key, and reports whether it was there.
func (t *Tree[K, V]) Delete(tx *tl2.Tx, key K) bool { return t.tree().Delete((*stm.Tx)(tx), key) }

// Predecessor returns the entry with the greatest key below key, if there is one.
func (t *Tree[K, V]) Predecessor(tx *tl2.Tx, key K) (K, V, bool) {
	return t.tree().Below((*stm.Tx)(tx), &key)
}

// Successor returns the entry with the least key above key, if there is one.
func (t *Tree[K, V]) Successor(tx *tl2.Tx, key K) (K, V, bool) {
	return t.tree().Above((*stm.Tx)(tx), key)
}

// All yields every entry, in order.
func (t *Tree[K, V]) All(tx *tl2.Tx) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { t.tree().Ascend((*stm.Tx)(tx), keys.Bounds[K]{}, yield) }
}

// Backward yields every entry, in reverse order.
func (t *Tree[K, V]) Backward(tx *tl2.Tx) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { t.tree().Descend((*stm.Tx)(tx), keys.Bounds[K]{}, yield) }
}

// Range yields the entries from from up to, and not including, to.
func (t *Tree[K, V]) Range(tx *tl2.Tx, from, to K) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		t.tree().Ascend((*stm.Tx)(tx), keys.Bounds[K]{From: &from, To: &to}, yield)
	}
}

// RangeBackward yields the entries of [Tree.Range] in reverse order.
func (t *Tree[K, V]) RangeBackward(tx *tl2.Tx, from, to K) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		t.tree().Descend((*stm.Tx)(tx), keys.Bounds[K]{From: &from, To: &to}, yield)
	}
}
