package depend

import (
	"time"

	"github.com/transactors/transactors/internal/observe"
)

// A cluster is a strongly connected component of terminated descriptors with no
// edge leaving it. The search for one is Tarjan's depth-first search in its
// path-based form: an edge back into the current path contracts the cycle that
// it closes, and a component is complete when it has no edge left to follow.
//
// Searching afresh whenever a member terminates would cost a cluster of n members
// n squared. So the search is never abandoned. When it reaches a descriptor that
// is still running, its path is left in the graph, as waitsOn pointers, and that
// descriptor takes it up when it terminates. The paths form trees, each with a
// running or committing descriptor at its top, and every edge is followed once.

// component is a descriptor's part in the search.
type component struct {
	unfollowed *edge       // this descriptor's edges that the search has yet to follow
	mergedInto *Descriptor // nil if it stands for its component
	next       *Descriptor // in its component's open or closed
	awaited    bool        // some component has waited on it, or on one merged into it

	// The rest count only where mergedInto is nil.
	open, closed chain       // the members with and without edges to follow
	waitsOn      *Descriptor // the next on the path
	shortcut     *Descriptor // further along it, unless final
}

// chain is a list of descriptors that is joined to another in one step.
type chain struct{ head, tail *Descriptor }

func (c *chain) push(d *Descriptor) {
	if d.next, c.head = c.head, d; c.tail == nil {
		c.tail = d
	}
}

func (c *chain) pop() *Descriptor {
	d := c.head
	if c.head = d.next; c.head == nil {
		c.tail = nil
	}
	return d
}

func (c *chain) take(other *chain) {
	if other.head == nil {
		return
	}
	if other.tail.next, c.head = c.head, other.head; c.tail == nil {
		c.tail = other.tail
	}
	*other = chain{}
}

// find returns the descriptor that stands for d's component.
func (d *Descriptor) find() *Descriptor {
	for d.mergedInto != nil {
		if beyond := d.mergedInto.mergedInto; beyond != nil {
			d.mergedInto = beyond
		}
		d = d.mergedInto
	}
	return d
}

// onward returns a component further along d's path, or nil at its top.
func (d *Descriptor) onward() *Descriptor {
	switch {
	case d.waitsOn == nil:
		return nil
	case d.shortcut != nil && !d.shortcut.final():
		return d.shortcut.find()
	default:
		return d.waitsOn.find()
	}
}

// top returns the end of the path that component d is on, and halves that path.
func (d *Descriptor) top() *Descriptor {
	for next := d.onward(); next != nil; next = d.onward() {
		beyond := next.onward()
		if beyond == nil {
			return next
		}
		d.shortcut, d = beyond, beyond
	}
	return d
}

// terminate enters d, which has reached the end of its body, into the search.
func (d *Descriptor) terminate() {
	d.state.Store(terminated)
	d.unfollowed = d.edges
	d.open.push(d)
	d.resume()
}

// resume continues the search at component d, and claims it if it is a cluster.
func (d *Descriptor) resume() {
	d.waitsOn, d.shortcut = nil, nil
	var complete bool
	if observe.On() {
		start := time.Now()
		complete = d.search()
		observe.Emit(observe.Event{Kind: observe.Searched, Who: d.tx.Name(), Took: time.Since(start)})
	} else {
		complete = d.search()
	}
	if complete {
		for m := d.closed.head; m != nil; m = m.next {
			if m.leader = d; m != d {
				m.state.Store(claimed)
			}
		}
		d.state.Store(leading)
	}
}

// search reports whether component d is complete. If not, it waits on another.
func (d *Descriptor) search() bool {
	for d.open.head != nil {
		m := d.open.head
		e := m.unfollowed
		if e == nil {
			d.closed.push(d.open.pop())
			continue
		}
		m.unfollowed = e.older
		if e.to == nil {
			continue
		}
		other := e.to.find()
		if other == d {
			continue
		}
		if !d.awaited || other.top() != d {
			d.waitsOn, other.awaited = e.to, true
			return false
		}
		for other != d {
			next := other.waitsOn.find()
			other.mergedInto, other.waitsOn, other.shortcut = d, nil, nil
			d.open.take(&other.open)
			d.closed.take(&other.closed)
			other = next
		}
	}
	return true
}
