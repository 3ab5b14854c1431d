package depend

import "github.com/transactors/transactors/internal/stm"

// Relations returns the transactions that d depends on and those that depend on
// it, directly or not. d may be nil.
func (d *Descriptor) Relations() (senders, dependants map[*stm.Tx]bool) {
	if d == nil {
		return nil, nil
	}
	defer d.lock().Unlock()
	senders = d.reach(func(from *Descriptor, visit func(*Descriptor)) {
		for e := from.edges; e != nil; e = e.older {
			if e.to != nil {
				visit(e.to)
			}
		}
	})
	return senders, d.reach(eachDependant)
}

func eachDependant(of *Descriptor, visit func(*Descriptor)) {
	for e := of.dependants; e != nil; e = e.next {
		visit(e.from)
	}
}

// reach returns the transactions one or more steps from d. It needs the lock.
func (d *Descriptor) reach(step func(from *Descriptor, visit func(*Descriptor))) map[*stm.Tx]bool {
	seen := make(map[*stm.Tx]bool)
	todo := []*Descriptor{d}
	visit := func(next *Descriptor) {
		if !seen[next.tx] {
			seen[next.tx], todo = true, append(todo, next)
		}
	}
	for len(todo) > 0 {
		next := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		step(next, visit)
	}
	return seen
}

// Dependants implements stm.Group for the cluster that d leads. Every member
// depends on d, so one walk finds them too. d is woken when the answer may have grown.
func (d *Descriptor) Dependants() map[*stm.Lease]bool {
	defer d.lock().Unlock()
	d.noteDeferring()
	leases := map[*stm.Lease]bool{d.tx.Lease(): true}
	for tx := range d.reach(eachDependant) {
		leases[tx.Lease()] = true
	}
	return leases
}
