package services

import (
	"iter"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// MapCollection is a boost.Map, a boost.HashMap, a cop.Tree or the like. If it has a
// method Range as cop.Tree has, the service offers that too.
type MapCollection[K, V any] interface {
	Get(tx *tl2.Tx, key K) (V, bool)
	Put(tx *tl2.Tx, key K, value V)
	Delete(tx *tl2.Tx, key K) bool
	All(tx *tl2.Tx) iter.Seq2[K, V]
}

// ServeMap starts a service on a map.
func ServeMap[K, V any](
	s *transactor.System, c MapCollection[K, V], opts ...transactor.Option,
) (*transactor.Service[Request[K, V], Response[K, V]], error) {
	if isNil(c) {
		return nil, errNilCollection
	}
	return ServeFallibleMap[K, V](s, infallible[K, V]{c}, opts...)
}

// infallible makes a [FallibleMap] of a [MapCollection].
type infallible[K, V any] struct{ c MapCollection[K, V] }

func (m infallible[K, V]) Get(tx *tl2.Tx, key K) (V, bool, error) {
	value, found := m.c.Get(tx, key)
	return value, found, nil
}

func (m infallible[K, V]) Put(tx *tl2.Tx, key K, value V) error {
	m.c.Put(tx, key, value)
	return nil
}

func (m infallible[K, V]) Delete(tx *tl2.Tx, key K) (bool, error) {
	return m.c.Delete(tx, key), nil
}

func (m infallible[K, V]) All(tx *tl2.Tx, yield func(K, V) bool) error {
	m.c.All(tx)(yield)
	return nil
}

func (m infallible[K, V]) Range(tx *tl2.Tx, from, to K, yield func(K, V) bool) error {
	ordered, ok := m.c.(interface {
		Range(*tl2.Tx, K, K) iter.Seq2[K, V]
	})
	if !ok {
		return unsupported("Map.Range")
	}
	ordered.Range(tx, from, to)(yield)
	return nil
}
