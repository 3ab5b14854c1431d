package depend

import (
	"github.com/transactors/transactors/internal/observe"
)

// edge says that from received a message that to has not committed.
type edge struct {
	from, to   *Descriptor // to is nil once it has committed
	older      *edge       // in from.edges
	prev, next *edge       // in to.dependants
}

// DependOn makes d, which is running, depend on sender. It reports whether the
// sender is still alive, and whether that took a new edge for Drop to count.
func (d *Descriptor) DependOn(sender *Descriptor) (alive, added bool) {
	if sender == d {
		return true, false
	}
	mu := d.lockWith(&sender.domain)
	switch {
	case sender.state.Load() == aborted:
		mu.Unlock()
		return false, false
	case sender.final(), d.final(), d.edges != nil && d.edges.to == sender:
		mu.Unlock()
		return true, false
	}
	e := &d.first
	if d.edges != nil {
		e = new(edge)
	}
	e.from, e.to, e.older, e.next = d, sender, d.edges, sender.dependants
	if e.next != nil {
		e.next.prev = e
	}
	d.edges, sender.dependants = e, e
	tx, lease := d.tx, sender.tx.Lease()
	if observe.On() {
		observe.Emit(observe.Event{Kind: observe.Depended, Who: tx.Name(), Peer: sender.tx.Name()})
	}
	mu.Unlock()
	tx.Inherit(lease)
	return true, true
}

// Drop removes d's newest n edges.
func (d *Descriptor) Drop(n int) {
	defer d.lock().Unlock()
	for ; n > 0 && d.edges != nil; n-- {
		d.dropNewest()
	}
}

func (d *Descriptor) dropNewest() {
	e := d.edges
	d.edges = e.older
	if e.to != nil {
		e.unlink()
	}
	e.from, e.older = nil, nil
}

func (d *Descriptor) dropEdges() {
	for d.edges != nil {
		d.dropNewest()
	}
}

func (e *edge) unlink() {
	if e.prev != nil {
		e.prev.next = e.next
	} else {
		e.to.dependants = e.next
	}
	if e.next != nil {
		e.next.prev = e.prev
	}
	e.to, e.prev, e.next = nil, nil, nil
}

// AnswerToSender makes d work for the sender it last came to depend on: if they
// are in one cluster and d stops its commit with an error, both get that error.
func (d *Descriptor) AnswerToSender() {
	defer d.lock().Unlock()
	if d.edges != nil {
		d.principal = d.edges.to
	}
}
