package oblivious

import (
	"errors"
	"fmt"

	"github.com/transactors/transactors/internal/stm"
)

// Check returns the first broken invariant: of order, colours, parents or the ring.
func (t *Tree[K, V]) Check(tx *stm.Tx) error {
	b, last := balancer[K]{tx, &t.end}, &t.end
	follow := func(n *node[K]) error {
		if last.neighbour[right].get(tx) != n || n.neighbour[left].get(tx) != last {
			return fmt.Errorf("the ring does not join %v to %v", last.key, n.key)
		}
		if last != &t.end && n != &t.end && t.compare(last.key, n.key) >= 0 {
			return fmt.Errorf("%v comes before %v", last.key, n.key)
		}
		last = n
		return nil
	}
	var walk func(n, parent *node[K]) (blacks int, err error)
	walk = func(n, parent *node[K]) (int, error) {
		if n == nil {
			return 0, nil
		}
		if n.parent.get(tx) != parent {
			return 0, fmt.Errorf("%v has the wrong parent", n.key)
		}
		if b.isRed(n) && (parent == &t.end || b.isRed(parent)) {
			return 0, fmt.Errorf("%v is red, and is the root or has a red parent", n.key)
		}
		onLeft, err := walk(n.child[left].get(tx), n)
		if err = errors.Join(err, follow(n)); err != nil {
			return 0, err
		}
		onRight, err := walk(n.child[right].get(tx), n)
		if err == nil && onLeft != onRight {
			err = fmt.Errorf("%v has %d black nodes on its left and %d on its right", n.key, onLeft, onRight)
		}
		if !b.isRed(n) {
			onLeft++
		}
		return onLeft, err
	}
	if _, err := walk(t.end.child[left].get(tx), &t.end); err != nil {
		return err
	}
	return follow(&t.end)
}
