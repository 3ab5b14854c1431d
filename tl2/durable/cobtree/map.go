package cobtree

import (
	"fmt"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

const errBadMap stm.Misuse = "cobtree: the map is nil, or was not made by NewMap"

// Map is a [Tree] with typed keys and values. It holds no state. Pass one to
// services.ServeFallibleMap to make the tree a service.
type Map[K, V any] struct {
	tree   *Tree
	keys   Codec[K]
	values Codec[V]
}

// NewMap returns a map over tree. The store does not record the codecs, so use the same
// ones each time. It panics if an argument is nil.
func NewMap[K, V any](tree *Tree, keys Codec[K], values Codec[V]) *Map[K, V] {
	if tree == nil || keys == nil || values == nil {
		panic(stm.Misuse("cobtree: NewMap needs a tree and two codecs, and one is nil"))
	}
	return &Map[K, V]{tree, keys, values}
}

func (m *Map[K, V]) usable() bool { return m != nil && m.tree != nil }

// encodeKey never returns nil for a key, which as a bound would mean no bound.
func (m *Map[K, V]) encodeKey(key K) ([]byte, error) {
	if !m.usable() {
		return nil, errBadMap
	}
	data, err := m.keys.Encode(key)
	if err != nil {
		return nil, fmt.Errorf("cobtree: cannot encode a key: %w", err)
	}
	if data == nil {
		data = []byte{}
	}
	return data, nil
}

func (m *Map[K, V]) decodeValue(key, data []byte) (value V, err error) {
	decoded, err := m.values.Decode(data)
	if err != nil {
		return value, fmt.Errorf("cobtree: cannot decode the value of key %.64q: %w", key, err)
	}
	return decoded, nil
}

// Get returns key's value, and whether it has one.
func (m *Map[K, V]) Get(tx *tl2.Tx, key K) (value V, found bool, err error) {
	k, err := m.encodeKey(key)
	if err != nil {
		return value, false, err
	}
	data, found, err := m.tree.Get(tx, k)
	if !found || err != nil {
		return value, false, err
	}
	value, err = m.decodeValue(k, data)
	return value, err == nil, err
}

// Put sets key's value.
func (m *Map[K, V]) Put(tx *tl2.Tx, key K, value V) error {
	k, err := m.encodeKey(key)
	if err != nil {
		return err
	}
	data, err := m.values.Encode(value)
	if err != nil {
		return fmt.Errorf("cobtree: cannot encode the value of key %.64q: %w", k, err)
	}
	return m.tree.Put(tx, k, data)
}

// Delete removes key, and reports whether it was there.
func (m *Map[K, V]) Delete(tx *tl2.Tx, key K) (found bool, err error) {
	k, err := m.encodeKey(key)
	if err != nil {
		return false, err
	}
	return m.tree.Delete(tx, k)
}

// All calls yield with each entry in order, until it returns false. yield may change
// the map, and keep what it is given.
func (m *Map[K, V]) All(tx *tl2.Tx, yield func(K, V) bool) error {
	return m.scan(tx, (*Tree).Range, nil, nil, yield)
}

// Backward is [Map.All] in reverse order.
func (m *Map[K, V]) Backward(tx *tl2.Tx, yield func(K, V) bool) error {
	return m.scan(tx, (*Tree).RangeBackward, nil, nil, yield)
}

// Range is [Map.All] from from up to, and not including, to.
func (m *Map[K, V]) Range(tx *tl2.Tx, from, to K, yield func(K, V) bool) error {
	return m.scanBetween(tx, (*Tree).Range, from, to, yield)
}

// RangeBackward is [Map.Range] over the same entries in reverse order.
func (m *Map[K, V]) RangeBackward(tx *tl2.Tx, from, to K, yield func(K, V) bool) error {
	return m.scanBetween(tx, (*Tree).RangeBackward, from, to, yield)
}

// direction is Tree.Range or Tree.RangeBackward.
type direction func(t *Tree, tx *tl2.Tx, from, to []byte, yield func(key, value []byte) bool) error

func (m *Map[K, V]) scanBetween(tx *tl2.Tx, walk direction, from, to K, yield func(K, V) bool) error {
	low, err := m.encodeKey(from)
	if err != nil {
		return err
	}
	high, err := m.encodeKey(to)
	if err != nil {
		return err
	}
	return m.scan(tx, walk, low, high, yield)
}

func (m *Map[K, V]) scan(tx *tl2.Tx, walk direction, from, to []byte, yield func(K, V) bool) error {
	if !m.usable() {
		return errBadMap
	}
	if yield == nil {
		return errNilYield
	}
	var undecoded error
	err := walk(m.tree, tx, from, to, func(k, data []byte) bool {
		key, err := m.keys.Decode(k)
		if err != nil {
			undecoded = fmt.Errorf("cobtree: cannot decode the key %.64q: %w", k, err)
			return false
		}
		var value V
		value, undecoded = m.decodeValue(k, data)
		return undecoded == nil && yield(key, value)
	})
	if err != nil {
		return err
	}
	return undecoded
}
