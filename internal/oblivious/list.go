package oblivious

import (
	"fmt"

	"github.com/transactors/transactors/internal/perturb"
	"github.com/transactors/transactors/internal/stm"
)

// List is a set in a sorted, singly linked ring that begins and ends at head.
//
// A node is in the set exactly when its next is not nil. A new node's next is set by
// a transactional write like any other, so at an older snapshot it is not in the set.
type List[K any] struct {
	order[K]
	plain bool
	head  listNode[K]
}

type listNode[K any] struct {
	key  K
	next link[listNode[K]]
}

// NewList returns an empty list. A plain one has no black box.
func NewList[K any](by Order[K], plain bool) *List[K] {
	l := &List[K]{order: by, plain: plain}
	l.head.next.init(&l.head)
	return l
}

// locate returns the last node below key, the one after it, and whether that has key.
func (l *List[K]) locate(tx *stm.Tx, key K) (before, at *listNode[K], found bool) {
	tx.Check()
	l.check(key)
	before = &l.head
	if !l.plain {
		for n := before.next.peek(); n != nil && n != &l.head && l.compare(n.key, key) < 0; n = n.next.peek() {
			before = n
		}
	}
	perturb.Point()
	if at = before.next.get(tx); at == nil {
		before, at = &l.head, l.head.next.get(tx)
	}
	for ; at != &l.head; before, at = at, at.next.get(tx) {
		if order := l.compare(at.key, key); order >= 0 {
			return before, at, order == 0
		}
	}
	return before, at, false
}

// Contains reports whether key is in the set.
func (l *List[K]) Contains(tx *stm.Tx, key K) bool {
	_, _, found := l.locate(tx, key)
	return found
}

// Add reports whether key was missing.
func (l *List[K]) Add(tx *stm.Tx, key K) bool {
	before, at, found := l.locate(tx, key)
	if !found {
		if before == at {
			l.compare(key, key) // the first key has met no other, and a bad one must fail now
		}
		n := &listNode[K]{key: key}
		n.next.set(tx, at)
		before.next.set(tx, n)
	}
	return !found
}

// Remove reports whether key was there.
func (l *List[K]) Remove(tx *stm.Tx, key K) bool {
	before, at, found := l.locate(tx, key)
	if found {
		before.next.set(tx, at.next.get(tx))
		at.next.set(tx, nil)
	}
	return found
}

// Each calls yield with the keys in order, until it returns false.
func (l *List[K]) Each(tx *stm.Tx, yield func(K) bool) {
	for n := l.head.next.get(tx); n != &l.head && yield(n.key); {
		if next := n.next.get(tx); next != nil {
			n = next
		} else if _, at, found := l.locate(tx, n.key); found { // yield removed it, and added it again
			n = at.next.get(tx)
		} else {
			n = at
		}
	}
}

// Check returns the first broken invariant.
func (l *List[K]) Check(tx *stm.Tx) error {
	for n := l.head.next.get(tx); n != &l.head; {
		next := n.next.get(tx)
		if next == nil {
			return fmt.Errorf("the removed key %v is still linked", n.key)
		}
		if next != &l.head && l.compare(n.key, next.key) >= 0 {
			return fmt.Errorf("%v comes before %v", n.key, next.key)
		}
		n = next
	}
	return nil
}

// Ready returns l, and panics if it is the zero value.
func (l *List[K]) Ready() *List[K] { l.ready(); return l }
