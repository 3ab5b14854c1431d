package boost

import (
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/transactors/transactors/internal/locks"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

const hashStripes = 32

// HashMap is an unordered map. Operations on different keys do not wait for each other.
type HashMap[K comparable, V any] struct {
	locks   *Locks[K]
	stripes [hashStripes]stripe[K, V]
}

type stripe[K comparable, V any] struct {
	// membership is an abstract lock: Commuting to add or remove a key, Shared to list them.
	membership uint64

	// mu guards entries for the length of one operation. Rank: leaf.
	mu      sync.Mutex
	entries map[K]V
	_       [40]byte
}

// NewHashMap returns an empty map.
func NewHashMap[K comparable, V any]() *HashMap[K, V] {
	m := &HashMap[K, V]{locks: NewLocks[K]("a boost.HashMap")}
	for i := range m.stripes {
		m.stripes[i].membership = rand.Uint64()
	}
	return m
}

func (m *HashMap[K, V]) lookUp(tx *tl2.Tx, key K, mode locks.Mode) (s *stripe[K, V], value V, found bool) {
	id := m.locks.id(key)
	m.locks.take(tx, id, mode)
	s = &m.stripes[id>>32%hashStripes]
	s.mu.Lock() //txvet:ignore it guards one read, and the key is already locked
	value, found = s.entries[key]
	s.mu.Unlock()
	return s, value, found
}

func (s *stripe[K, V]) set(key K, value V, present bool) {
	s.mu.Lock()
	switch {
	case !present:
		delete(s.entries, key)
	case s.entries == nil:
		s.entries = map[K]V{key: value}
	default:
		s.entries[key] = value
	}
	s.mu.Unlock()
}

func (m *HashMap[K, V]) change(tx *tl2.Tx, key K, value V, present bool) (was bool) {
	s, old, was := m.lookUp(tx, key, locks.Exclusive)
	if was != present {
		m.locks.take(tx, s.membership, locks.Commuting)
	}
	if was || present {
		s.set(key, value, present)
		(*stm.Tx)(tx).OnUndo(func() { s.set(key, old, was) })
	}
	return was
}

// Get returns key's value, and whether it has one.
func (m *HashMap[K, V]) Get(tx *tl2.Tx, key K) (V, bool) {
	_, value, found := m.lookUp(tx, key, locks.Shared)
	return value, found
}

// Put sets key's value.
func (m *HashMap[K, V]) Put(tx *tl2.Tx, key K, value V) { m.change(tx, key, value, true) }

// Delete removes key, and reports whether it was there.
func (m *HashMap[K, V]) Delete(tx *tl2.Tx, key K) bool {
	var none V
	return m.change(tx, key, none, false)
}

// All yields every entry, in no order. Others wait to change what it has passed.
func (m *HashMap[K, V]) All(tx *tl2.Tx) iter.Seq2[K, V] {
	m.locks.made()
	return func(yield func(K, V) bool) {
		for i := range m.stripes {
			s := &m.stripes[i]
			m.locks.take(tx, s.membership, locks.Shared)
			s.mu.Lock() //txvet:ignore it guards one read, and the membership is already locked
			keys := slices.Collect(maps.Keys(s.entries))
			s.mu.Unlock()
			for _, key := range keys {
				if value, found := m.Get(tx, key); found && !yield(key, value) {
					return
				}
			}
		}
	}
}
