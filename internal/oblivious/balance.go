package oblivious

import "github.com/transactors/transactors/internal/stm"

// balancer keeps a tree red-black, by the usual sequential steps made transactional.
// It writes no colour that is right already: every insert would otherwise write the
// root's, and conflict with every other.
type balancer[K any] struct {
	tx  *stm.Tx
	end *node[K] // black, and the root's parent
}

func (b balancer[K]) isRed(n *node[K]) bool { return n != nil && stm.Unpack[bool](b.tx.Read(&n.red)) }

func (b balancer[K]) paint(n *node[K], red bool) {
	if b.isRed(n) != red {
		b.tx.Write(&n.red, stm.Pack(red))
	}
}

// place returns n's parent, and which side of it n is on.
func (b balancer[K]) place(n *node[K]) (parent *node[K], side int) {
	if parent = n.parent.get(b.tx); parent.child[left].get(b.tx) == n {
		return parent, left
	}
	return parent, right
}

func (b balancer[K]) attach(parent *node[K], side int, n *node[K]) {
	if parent.child[side].set(b.tx, n); n != nil {
		n.parent.set(b.tx, parent)
	}
}

// rotate moves n down to the given side of its child on the other.
func (b balancer[K]) rotate(n *node[K], down int) {
	parent, side := b.place(n)
	riser := n.child[1-down].get(b.tx)
	b.attach(n, 1-down, riser.child[down].get(b.tx))
	b.attach(riser, down, n)
	b.attach(parent, side, riser)
}

// inserted mends the tree above n, which is red.
func (b balancer[K]) inserted(n *node[K]) {
	for {
		parent := n.parent.get(b.tx)
		if parent == b.end {
			b.paint(n, false)
		}
		if !b.isRed(parent) {
			return
		}
		grandparent, side := b.place(parent)
		b.paint(grandparent, true)
		if uncle := grandparent.child[1-side].get(b.tx); b.isRed(uncle) {
			b.paint(parent, false)
			b.paint(uncle, false)
			n = grandparent
			continue
		}
		if parent.child[side].get(b.tx) != n {
			b.rotate(parent, side)
			parent = n
		}
		b.paint(parent, false)
		b.rotate(grandparent, 1-side)
		return
	}
}

// remove takes n out. Its successor moves into its place, if need be: to move the
// key instead would change it under the black box.
func (b balancer[K]) remove(n, successor *node[K]) {
	spliced := n
	if n.child[left].get(b.tx) != nil && n.child[right].get(b.tx) != nil {
		spliced = successor
	}
	orphan := spliced.child[left].get(b.tx)
	if orphan == nil {
		orphan = spliced.child[right].get(b.tx)
	}
	parent, side := b.place(spliced)
	b.attach(parent, side, orphan)
	wasRed := b.isRed(spliced)
	if spliced != n {
		above, aboveSide := b.place(n)
		b.attach(spliced, left, n.child[left].get(b.tx))
		b.attach(spliced, right, n.child[right].get(b.tx))
		b.attach(above, aboveSide, spliced)
		if b.paint(spliced, b.isRed(n)); parent == n {
			parent = spliced
		}
	}
	if !wasRed {
		b.shortened(parent, side)
	}
}

// shortened mends the tree when the given side of parent has lost a black node.
func (b balancer[K]) shortened(parent *node[K], side int) {
	for {
		if n := parent.child[side].get(b.tx); b.isRed(n) || parent == b.end {
			b.paint(n, false)
			return
		}
		sibling := parent.child[1-side].get(b.tx)
		if b.isRed(sibling) {
			b.paint(sibling, false)
			b.paint(parent, true)
			b.rotate(parent, side)
			sibling = parent.child[1-side].get(b.tx)
		}
		near, far := sibling.child[side].get(b.tx), sibling.child[1-side].get(b.tx)
		if !b.isRed(far) {
			if !b.isRed(near) {
				b.paint(sibling, true)
				parent, side = b.place(parent)
				continue
			}
			b.rotate(sibling, 1-side)
			sibling, far = near, sibling
		}
		b.paint(sibling, b.isRed(parent))
		b.paint(parent, false)
		b.paint(far, false)
		b.rotate(parent, side)
		return
	}
}
