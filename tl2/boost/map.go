package boost

import (
	"cmp"
	"iter"
	"math/bits"

	"github.com/transactors/transactors/internal/keys"
	"github.com/transactors/transactors/internal/locks"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// Map is an ordered map on a concurrent skip list. Operations on different keys do
// not wait for each other. A range keeps others from adding or removing keys within
// it, and up to the next key on either side.
type Map[K comparable, V any] struct {
	// Beside each key's lock is one for the gap below its node, and one for the gap
	// after the last. A range takes the gaps and keys it passes as Shared; an insert
	// takes its gap as Commuting. A deleted key's node stays, not present, until the
	// commit, so that a range finds it and waits.
	locks *Locks[K]
	list  skipList[K, V]
}

// NewMap returns an empty map.
func NewMap[K cmp.Ordered, V any]() *Map[K, V] { return NewMapFunc[K, V](cmp.Compare[K]) }

// NewMapFunc returns an empty map in the order of compare, which is as for
// [slices.SortFunc] and must return 0 only for keys that are ==.
func NewMapFunc[K comparable, V any](compare func(a, b K) int) *Map[K, V] {
	m := new(Map[K, V])
	m.init("a boost.Map", compare)
	return m
}

func (m *Map[K, V]) init(name string, compare func(a, b K) int) {
	if compare == nil {
		panic(keys.ErrNilCompare)
	}
	m.locks = NewLocks[K](name)
	m.list.init(compare)
}

// gap returns the id of the lock below n, which is nil for the end.
func (m *Map[K, V]) gap(n *skipNode[K, V]) uint64 {
	if n == nil {
		return bits.RotateLeft64(m.locks.id(m.list.head.key), 43)
	}
	return bits.RotateLeft64(m.locks.id(n.key), 21)
}

// find needs key's lock.
func (m *Map[K, V]) find(key K, path *skipPath[K, V]) *skipNode[K, V] {
	n := m.list.search(key, path)
	if n != nil && n.key != key {
		panic(stm.Misuse("boost: the comparison function returned 0 for keys that are not =="))
	}
	return n
}

// Get returns key's value, and whether it has one.
func (m *Map[K, V]) Get(tx *tl2.Tx, key K) (value V, found bool) {
	m.locks.Shared(tx, key)
	var path skipPath[K, V]
	if n := m.find(key, &path); n != nil {
		return n.value, n.present
	}
	return value, false
}

// Put sets key's value.
func (m *Map[K, V]) Put(tx *tl2.Tx, key K, value V) { m.put(tx, key, value) }

func (m *Map[K, V]) put(tx *tl2.Tx, key K, value V) (added bool) {
	m.locks.Exclusive(tx, key)
	var path skipPath[K, V]
	for {
		if n := m.find(key, &path); n != nil {
			added = !n.present
			n.change(tx, value, true)
			return added
		}
		gap, below := m.gap(path.after[0]), path.before[0]
		if m.locks.take(tx, gap, locks.Commuting)&locks.Shared != 0 {
			// The gap is in a range of its own, so both halves must be.
			m.locks.take(tx, bits.RotateLeft64(m.locks.id(key), 21), locks.Shared)
		}
		if n := m.list.link(key, &path); n != nil {
			n.value, n.present = value, true
			(*stm.Tx)(tx).OnUndo(func() {
				n.present = false
				n.unlink()
				if n.tower[0].prev.Load() != below {
					// Another inserted under n's gap, which no Retry knows of. It
					// counted on this commit to wake those that wait on the whole.
					locks.Touch(gap)
				}
			})
			return true
		}
	}
}

func (n *skipNode[K, V]) change(tx *tl2.Tx, value V, present bool) {
	oldValue, wasPresent := n.value, n.present
	n.value, n.present = value, present
	(*stm.Tx)(tx).OnUndo(func() { n.value, n.present = oldValue, wasPresent })
}

// Delete removes key, and reports whether it was there.
func (m *Map[K, V]) Delete(tx *tl2.Tx, key K) bool {
	m.locks.Exclusive(tx, key)
	var path skipPath[K, V]
	n := m.find(key, &path)
	if n == nil || !n.present {
		return false
	}
	var none V
	n.change(tx, none, false)
	locks.OnCommit((*stm.Tx)(tx), func() {
		if !n.present {
			n.unlink()
		}
	})
	return true
}

// All yields every entry, in order.
func (m *Map[K, V]) All(tx *tl2.Tx) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.ascend(tx, keys.Bounds[K]{}, yield) }
}

// Range yields the entries from from up to, and not including, to.
func (m *Map[K, V]) Range(tx *tl2.Tx, from, to K) iter.Seq2[K, V] {
	keys.Check(from)
	keys.Check(to)
	return func(yield func(K, V) bool) { m.ascend(tx, keys.Bounds[K]{From: &from, To: &to}, yield) }
}

func (m *Map[K, V]) ascend(tx *tl2.Tx, bounds keys.Bounds[K], yield func(K, V) bool) {
	m.locks.made()
	var last *skipNode[K, V] // locked by tx, so nobody else can unlink it
	secured := false
	for {
		before, n := m.resume(last, bounds.From)
		written := m.pass(tx, n)
		if !before.leadsTo(n) {
			continue
		}
		undoable := written && (*stm.Tx)(tx).InScope()
		if undoable && !secured {
			m.secure(tx, n)
		}
		secured = undoable
		if n == nil || bounds.To != nil && m.list.compare(n.key, *bounds.To) >= 0 {
			return
		}
		if last = n; n.present && !yield(n.key, n.value) {
			return
		}
	}
}

// pass locks n's gap and its key: even beyond a range, or the gap could go with the
// key. It reports whether tx has the key to write.
func (m *Map[K, V]) pass(tx *tl2.Tx, n *skipNode[K, V]) (written bool) {
	m.locks.take(tx, m.gap(n), locks.Shared)
	return n != nil && m.locks.take(tx, m.locks.id(n.key), locks.Shared) == locks.Exclusive
}

// secure locks on from n to a node that tx cannot have inserted. A range must not
// end at one that it did: a scope's rollback would take the gap away, and what a
// scope has read outlives it.
func (m *Map[K, V]) secure(tx *tl2.Tx, n *skipNode[K, V]) {
	for {
		next := n.next()
		if written := m.pass(tx, next); n.leadsTo(next) {
			if !written {
				return
			}
			n = next
		}
	}
}

// resume returns the node after last, or with no last the first from from on, and
// the node before that.
func (m *Map[K, V]) resume(last *skipNode[K, V], from *K) (before, n *skipNode[K, V]) {
	var path skipPath[K, V]
	switch {
	case last != nil && last.height > 0:
		return last, last.next()
	case last != nil: // its own scope was rolled back during the iteration
		if again := m.list.search(last.key, &path); again != nil {
			return again, again.next()
		}
	case from != nil:
		m.list.search(*from, &path)
	default:
		return &m.list.head, m.list.head.next()
	}
	return path.before[0], path.after[0]
}
