package cells

// tree holds cells in order of seq. It is a treap whose priorities are a hash of
// seq, so adding the newest and removing the oldest take constant expected time.
//
// A linked list would do for those, but commits and put-backs insert in the
// middle, in any order, and each would have to walk the backlog.
type tree[M any] struct{ root, first, last *cell[M] }

func weight(seq uint64) uint64 {
	seq *= 0x9e3779b97f4a7c15
	return (seq ^ seq>>32) * 0xd6e8feb86659fd93
}

func (t *tree[M]) insert(c *cell[M]) {
	switch {
	case t.root == nil:
		t.root, t.first, t.last = c, c, c
		return
	case c.seq > t.last.seq:
		c.parent, t.last.right, t.last = t.last, c, c
	case c.seq < t.first.seq:
		c.parent, t.first.left, t.first = t.first, c, c
	default:
		link := &t.root
		for *link != nil {
			if c.parent = *link; c.seq < c.parent.seq {
				link = &c.parent.left
			} else {
				link = &c.parent.right
			}
		}
		*link = c
	}
	for w := weight(c.seq); c.parent != nil && w > weight(c.parent.seq); {
		t.rotateUp(c)
	}
}

func (t *tree[M]) remove(c *cell[M]) {
	if c == t.first {
		t.first = c.successor()
	}
	if c == t.last {
		if t.last = c.parent; c.left != nil {
			for t.last = c.left; t.last.right != nil; {
				t.last = t.last.right
			}
		}
	}
	for c.left != nil && c.right != nil {
		if weight(c.left.seq) > weight(c.right.seq) {
			t.rotateUp(c.left)
		} else {
			t.rotateUp(c.right)
		}
	}
	if c.left != nil {
		t.replace(c, c.left)
	} else {
		t.replace(c, c.right)
	}
	c.left, c.right, c.parent = nil, nil, nil
}

// replace hangs with, which may be nil, where old hangs.
func (t *tree[M]) replace(old, with *cell[M]) {
	switch {
	case old.parent == nil:
		t.root = with
	case old.parent.left == old:
		old.parent.left = with
	default:
		old.parent.right = with
	}
	if with != nil {
		with.parent = old.parent
	}
}

func (t *tree[M]) rotateUp(c *cell[M]) {
	parent := c.parent
	t.replace(parent, c)
	var moved *cell[M]
	if parent.left == c {
		moved = c.right
		parent.left, c.right = moved, parent
	} else {
		moved = c.left
		parent.right, c.left = moved, parent
	}
	if parent.parent = c; moved != nil {
		moved.parent = parent
	}
}

// from returns the oldest cell whose seq is at least seq, or nil.
func (t *tree[M]) from(seq uint64) (found *cell[M]) {
	if t.first == nil || t.first.seq >= seq {
		return t.first
	}
	for c := t.root; c != nil; {
		if c.seq >= seq {
			found, c = c, c.left
		} else {
			c = c.right
		}
	}
	return found
}

func (c *cell[M]) successor() *cell[M] {
	if c.right != nil {
		for c = c.right; c.left != nil; {
			c = c.left
		}
		return c
	}
	for c.parent != nil && c.parent.right == c {
		c = c.parent
	}
	return c.parent
}
