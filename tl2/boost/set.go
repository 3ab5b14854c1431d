package boost

import (
	"cmp"
	"iter"

	"github.com/transactors/transactors/tl2"
)

// Set is an ordered set, with the locking of a [Map].
type Set[K comparable] struct{ keys Map[K, struct{}] }

// NewSet returns an empty set.
func NewSet[K cmp.Ordered]() *Set[K] { return NewSetFunc(cmp.Compare[K]) }

// NewSetFunc returns an empty set in the order of compare, which is as for [NewMapFunc].
func NewSetFunc[K comparable](compare func(a, b K) int) *Set[K] {
	s := new(Set[K])
	s.keys.init("a boost.Set", compare)
	return s
}

// Add adds key, and reports whether it was missing.
func (s *Set[K]) Add(tx *tl2.Tx, key K) bool { return s.keys.put(tx, key, struct{}{}) }

// Remove removes key, and reports whether it was there.
func (s *Set[K]) Remove(tx *tl2.Tx, key K) bool { return s.keys.Delete(tx, key) }

// Contains reports whether key is there.
func (s *Set[K]) Contains(tx *tl2.Tx, key K) bool {
	_, found := s.keys.Get(tx, key)
	return found
}

// All yields every key, in order.
func (s *Set[K]) All(tx *tl2.Tx) iter.Seq[K] { return keysOf(s.keys.All(tx)) }

// Range yields the keys from from up to, and not including, to.
func (s *Set[K]) Range(tx *tl2.Tx, from, to K) iter.Seq[K] { return keysOf(s.keys.Range(tx, from, to)) }

func keysOf[K any](entries iter.Seq2[K, struct{}]) iter.Seq[K] {
	return func(yield func(K) bool) { entries(func(key K, _ struct{}) bool { return yield(key) }) }
}
