package workload

import (
	"iter"

	"github.com/transactors/transactors/internal/oblivious"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/tl2/cop"
)

// table is any of the library's maps.
type table[V any] interface {
	Get(tx *tl2.Tx, key int) (V, bool)
	Put(tx *tl2.Tx, key int, value V)
	Delete(tx *tl2.Tx, key int) bool
	All(tx *tl2.Tx) iter.Seq2[int, V]
}

func newTable[V any](variant string) table[V] {
	switch variant {
	case "hashmap":
		return boost.NewHashMap[int, V]()
	case "skiplist":
		return boost.NewMap[int, V]()
	case "cop":
		return cop.NewTree[int, V]()
	default:
		return (*cop.Tree[int, V])(oblivious.NewTree[int, V](oblivious.Natural[int](), true))
	}
}

// checkShape runs the structural checker of a table that has one.
func checkShape[V any](tx *tl2.Tx, t table[V]) error {
	if tree, ok := t.(*cop.Tree[int, V]); ok {
		return (*oblivious.Tree[int, V])(tree).Check((*stm.Tx)(tx))
	}
	return nil
}
