package oblivious

import (
	"cmp"

	"github.com/transactors/transactors/internal/keys"
	"github.com/transactors/transactors/internal/perturb"
	"github.com/transactors/transactors/internal/stm"
)

// Sides of a node, for its children and for its neighbours in key order.
const (
	left  = 0
	right = 1
)

// maxDepth ends a black box that a rotation in progress has sent round in a circle.
const maxDepth = 128

// Tree is a red-black tree whose nodes are also in a ring in key order, through end.
//
// The ring is what the white box checks, since rotations do not touch it. A node is
// in the tree exactly when its right neighbour is not nil; a new node's is set by a
// transactional write, so at an older snapshot it is not. A key is missing exactly
// when it falls between a node in the tree and that neighbour.
type Tree[K, V any] struct {
	order[K]
	// descend is the black box: the last node at or below key, or end. nil if plain.
	descend func(t *Tree[K, V], key K) *node[K]
	end     node[K] // its left child is the root
}

// node keeps what the black box reads in its first cache line.
type node[K any] struct {
	key       K
	child     [2]link[node[K]]
	neighbour [2]link[node[K]]
	value     stm.Var
	parent    link[node[K]]
	red       stm.Var
}

// NewTree returns an empty tree. A plain one has no black box.
func NewTree[K, V any](by Order[K], plain bool) *Tree[K, V] {
	t := &Tree[K, V]{order: by}
	if !plain {
		t.descend = descend[K, V]
	}
	t.end.neighbour[left].init(&t.end)
	t.end.neighbour[right].init(&t.end)
	return t
}

// NewNaturalTree is NewTree with a black box that compares without a call.
func NewNaturalTree[K cmp.Ordered, V any]() *Tree[K, V] {
	t := NewTree[K, V](Natural[K](), false)
	t.descend = descendNaturally[K, V]
	return t
}

func descend[K, V any](t *Tree[K, V], key K) *node[K] {
	floor := &t.end
	for n, depth := floor.child[left].peek(), 0; n != nil && depth < maxDepth; depth++ {
		switch order := t.compare(key, n.key); {
		case order == 0:
			return n
		case order < 0:
			n = n.child[left].peek()
		default:
			floor, n = n, n.child[right].peek()
		}
	}
	return floor
}

func descendNaturally[K cmp.Ordered, V any](t *Tree[K, V], key K) *node[K] {
	floor := &t.end
	for n, depth := floor.child[left].peek(), 0; n != nil && depth < maxDepth; depth++ {
		perturb.Point()
		switch {
		case key < n.key:
			n = n.child[left].peek()
		case key > n.key:
			floor, n = n, n.child[right].peek()
		default:
			return n
		}
	}
	return floor
}

// floor returns the last node at or below key, or end, and whether it has key.
func (t *Tree[K, V]) floor(tx *stm.Tx, key K) (n *node[K], found bool) {
	tx.Check()
	t.check(key)
	if t.descend != nil {
		perturb.Point()
		n = t.descend(t, key)
		perturb.Point()
		if next := n.neighbour[right].get(tx); next != nil {
			if n != &t.end && t.compare(key, n.key) == 0 {
				return n, true
			}
			if next == &t.end || t.compare(key, next.key) < 0 {
				return n, false
			}
		}
	}
	floor := &t.end
	for n = floor.child[left].get(tx); n != nil; {
		switch order := t.compare(key, n.key); {
		case order == 0:
			return n, true
		case order < 0:
			n = n.child[left].get(tx)
		default:
			floor, n = n, n.child[right].get(tx)
		}
	}
	return floor, false
}

// Get returns key's value.
func (t *Tree[K, V]) Get(tx *stm.Tx, key K) (value V, found bool) {
	n, found := t.floor(tx, key)
	if found {
		value = stm.Unpack[V](tx.Read(&n.value))
	}
	return value, found
}

// Put sets key's value.
func (t *Tree[K, V]) Put(tx *stm.Tx, key K, value V) {
	before, found := t.floor(tx, key)
	if found {
		tx.Write(&before.value, stm.Pack(value))
		return
	}
	after := before.neighbour[right].get(tx)
	if before == after {
		t.compare(key, key) // the first key has met no other, and a bad one must fail now
	}
	// Of two neighbours, exactly one has no child on the side of the other.
	parent, side := after, left
	if before != &t.end && before.child[right].get(tx) == nil {
		parent, side = before, right
	}
	n := &node[K]{key: key}
	n.value.Init(stm.Pack(value), "")
	n.red.Init(stm.Pack(true), "")
	n.parent.init(parent)
	n.neighbour[left].init(before)
	n.neighbour[right].set(tx, after)
	before.neighbour[right].set(tx, n)
	after.neighbour[left].set(tx, n)
	parent.child[side].set(tx, n)
	balancer[K]{tx, &t.end}.inserted(n)
}

// Delete reports whether key was there.
func (t *Tree[K, V]) Delete(tx *stm.Tx, key K) bool {
	n, found := t.floor(tx, key)
	if found {
		before, after := n.neighbour[left].get(tx), n.neighbour[right].get(tx)
		before.neighbour[right].set(tx, after)
		after.neighbour[left].set(tx, before)
		n.neighbour[right].set(tx, nil)
		balancer[K]{tx, &t.end}.remove(n, after)
	}
	return found
}

// Below returns the entry with the greatest key below key, or with no key the last.
func (t *Tree[K, V]) Below(tx *stm.Tx, key *K) (K, V, bool) { return t.entry(tx, t.below(tx, key)) }

// Above returns the entry with the least key above key.
func (t *Tree[K, V]) Above(tx *stm.Tx, key K) (K, V, bool) { return t.entry(tx, t.above(tx, key)) }

func (t *Tree[K, V]) entry(tx *stm.Tx, n *node[K]) (key K, value V, found bool) {
	if n == &t.end {
		return key, value, false
	}
	return n.key, stm.Unpack[V](tx.Read(&n.value)), true
}

func (t *Tree[K, V]) below(tx *stm.Tx, key *K) *node[K] {
	n, found := &t.end, true
	if key != nil {
		n, found = t.floor(tx, *key)
	}
	if found {
		return n.neighbour[left].get(tx)
	}
	n.neighbour[right].get(tx) // what changes if a key is added between
	return n
}

func (t *Tree[K, V]) above(tx *stm.Tx, key K) *node[K] {
	n, _ := t.floor(tx, key)
	return n.neighbour[right].get(tx)
}

// Ascend calls yield with the entries in bounds, in order, until it returns false.
func (t *Tree[K, V]) Ascend(tx *stm.Tx, bounds keys.Bounds[K], yield func(K, V) bool) {
	if bounds.To != nil {
		t.check(*bounds.To)
	}
	n, found := &t.end, false
	if bounds.From != nil {
		n, found = t.floor(tx, *bounds.From)
	}
	if !found {
		n = n.neighbour[right].get(tx)
	}
	for n != &t.end && (bounds.To == nil || t.compare(n.key, *bounds.To) < 0) {
		if !yield(n.key, stm.Unpack[V](tx.Read(&n.value))) {
			return
		}
		if next := n.neighbour[right].get(tx); next != nil {
			n = next
		} else { // yield deleted it
			n = t.above(tx, n.key)
		}
	}
}

// Descend is Ascend in reverse.
func (t *Tree[K, V]) Descend(tx *stm.Tx, bounds keys.Bounds[K], yield func(K, V) bool) {
	if bounds.From != nil {
		t.check(*bounds.From)
	}
	for n := t.below(tx, bounds.To); n != &t.end && (bounds.From == nil || t.compare(n.key, *bounds.From) >= 0); {
		if !yield(n.key, stm.Unpack[V](tx.Read(&n.value))) {
			return
		}
		if n.neighbour[right].get(tx) != nil {
			n = n.neighbour[left].get(tx)
		} else {
			n = t.below(tx, &n.key)
		}
	}
}

// Ready returns t, and panics if it is the zero value.
func (t *Tree[K, V]) Ready() *Tree[K, V] { t.ready(); return t }
