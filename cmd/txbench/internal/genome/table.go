// An entry never changes once it is in a bucket, so only the buckets are variables.

package genome

import (
	"hash/maphash"

	"github.com/transactors/transactors/tl2"
)

// table is a transactional hash table that only grows.
type table[V any] struct {
	seed    maphash.Seed
	buckets []*tl2.Var[*entry[V]]
}

type entry[V any] struct {
	key   string
	value V
	next  *entry[V]
}

func newTable[V any](buckets int) table[V] {
	t := table[V]{maphash.MakeSeed(), make([]*tl2.Var[*entry[V]], buckets)}
	for i := range t.buckets {
		t.buckets[i] = tl2.NewVar[*entry[V]](nil)
	}
	return t
}

func (t table[V]) bucket(key string) *tl2.Var[*entry[V]] {
	return t.buckets[maphash.String(t.seed, key)%uint64(len(t.buckets))]
}

func (t table[V]) get(tx *tl2.Tx, key string) (value V, found bool) {
	for e := t.bucket(key).Get(tx); e != nil; e = e.next {
		if e.key == key {
			return e.value, true
		}
	}
	return value, false
}

// add does nothing if key is there already.
func (t table[V]) add(tx *tl2.Tx, key string, value V) {
	if _, found := t.get(tx, key); !found {
		bucket := t.bucket(key)
		bucket.Set(tx, &entry[V]{key, value, bucket.Get(tx)})
	}
}

// keys is for when nobody is adding.
func (t table[V]) keys() (keys []string) {
	for _, bucket := range t.buckets {
		for e := bucket.Load(); e != nil; e = e.next {
			keys = append(keys, e.key)
		}
	}
	return keys
}
