package history

import (
	"iter"
	"math"

	"github.com/transactors/transactors/internal/oblivious"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/tl2/cop"
)

// shape is a structure that can be a table.
type shape struct {
	name    string
	boosted bool
	keys    int
	largest int64 // of its values
	make    func() store
}

// store is a structure's operations, with 0 for the value of a missing key.
type store struct {
	get    func(tx *tl2.Tx, key int) int64
	put    func(tx *tl2.Tx, key int, value int64)
	remove func(tx *tl2.Tx, key int) bool
	scan   func(tx *tl2.Tx, from, to int) entries
	check  func(*tl2.Tx) error // of one that is not boosted
}

type entries = iter.Seq2[int, int64]

var shapes = []shape{
	{"map", true, maxKeys, math.MaxInt64, newMap},
	{"hashmap", true, maxKeys, math.MaxInt64, newHashMap},
	{"eager", true, 1, math.MaxInt64, newEagerVar},
	{"tree", false, maxKeys, math.MaxInt64, func() store { return newTree(false) }},
	{"backtree", false, maxKeys, math.MaxInt64, func() store { return newTree(true) }},
	{"list", false, maxKeys, 1, newList},
}

func valueOf(get func(*tl2.Tx, int) (int64, bool)) func(*tl2.Tx, int) int64 {
	return func(tx *tl2.Tx, key int) int64 {
		value, found := get(tx, key)
		if found != (value != 0) {
			return -1 // which nobody writes
		}
		return value
	}
}

// ranged uses all for the widest range.
func ranged(all func(*tl2.Tx) entries, some func(*tl2.Tx, int, int) entries) func(*tl2.Tx, int, int) entries {
	return func(tx *tl2.Tx, from, to int) entries {
		if to-from == maxKeys {
			return all(tx)
		}
		return some(tx, from, to)
	}
}

// filtered makes ranges for a structure that has none.
func filtered(all func(*tl2.Tx) entries) func(*tl2.Tx, int, int) entries {
	return func(tx *tl2.Tx, from, to int) entries {
		return func(yield func(int, int64) bool) {
			for key, value := range all(tx) {
				if key >= from && key < to && !yield(key, value) {
					return
				}
			}
		}
	}
}

func newMap() store {
	m := boost.NewMap[int, int64]()
	return store{get: valueOf(m.Get), put: m.Put, remove: m.Delete, scan: ranged(m.All, m.Range)}
}

func newHashMap() store {
	m := boost.NewHashMap[int, int64]()
	return store{get: valueOf(m.Get), put: m.Put, remove: m.Delete, scan: filtered(m.All)}
}

func newEagerVar() store {
	v := boost.NewEagerVar[int64](0)
	return store{
		get: func(tx *tl2.Tx, _ int) int64 { return v.Get(tx) },
		put: func(tx *tl2.Tx, _ int, value int64) { v.Set(tx, value) },
		remove: func(tx *tl2.Tx, _ int) bool {
			old := v.Get(tx)
			v.Set(tx, 0)
			return old != 0
		},
		scan: filtered(func(tx *tl2.Tx) entries {
			return func(yield func(int, int64) bool) {
				if value := v.Get(tx); value != 0 {
					yield(0, value)
				}
			}
		}),
	}
}

// newTree's two forms differ in the direction of their ranges, and in their black box.
func newTree(backward bool) store {
	t := cop.NewTree[int, int64]()
	scan := ranged(t.All, t.Range)
	if backward {
		t = cop.NewTreeFunc[int, int64](func(a, b int) int { return a - b })
		scan = ranged(t.Backward, t.RangeBackward)
	}
	return store{valueOf(t.Get), t.Put, t.Delete, scan,
		func(tx *tl2.Tx) error { return (*oblivious.Tree[int, int64])(t).Check((*stm.Tx)(tx)) }}
}

func newList() store {
	l := cop.NewList[int]()
	return store{
		get:    func(tx *tl2.Tx, key int) int64 { return bit(l.Contains(tx, key)) },
		put:    func(tx *tl2.Tx, key int, _ int64) { l.Add(tx, key) },
		remove: l.Remove,
		scan: filtered(func(tx *tl2.Tx) entries {
			return func(yield func(int, int64) bool) { l.All(tx)(func(key int) bool { return yield(key, 1) }) }
		}),
		check: func(tx *tl2.Tx) error { return (*oblivious.List[int])(l).Check((*stm.Tx)(tx)) },
	}
}
