package depend

import (
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/transactors/transactors/internal/perturb"
)

// domain gives descriptors that have ever been connected one lock between them.
//
// Domains are a union-find forest, and the root's mutex is the lock. So an abort,
// a search or a claim is plain sequential code over a graph that cannot change,
// while transactions that have nothing to do with each other share no lock.
type domain struct {
	// mu counts only at a root. Rank: after a mailbox's lock, and in order of
	// address where two are taken.
	mu     sync.Mutex
	parent atomic.Pointer[domain] // set once, under mu
	height uint8
	// deferring lists the leaders that may be waiting for a lease. Any new edge
	// can make its holder depend on them, however far it is from both.
	deferring *deferral
}

type deferral struct {
	leader *Descriptor
	next   *deferral
}

// noteDeferring has the next edge in d's domain wake d. It needs the lock.
func (d *Descriptor) noteDeferring() {
	root := d.root()
	for link := &root.deferring; *link != nil; {
		switch leader := (*link).leader; {
		case leader == d:
			return
		case leader.final():
			*link = (*link).next
		default:
			link = &(*link).next
		}
	}
	root.deferring = &deferral{d, root.deferring}
}

// wakeDeferring is called on a locked root. Those it wakes need the lock to look
// again, so they see whatever edge its holder goes on to add.
func (d *domain) wakeDeferring() {
	for ; d.deferring != nil; d.deferring = d.deferring.next {
		if leader := d.deferring.leader; !leader.final() {
			leader.tx.Wake()
		}
	}
}

func (d *domain) root() *domain {
	for parent := d.parent.Load(); parent != nil; parent = d.parent.Load() {
		d = parent
	}
	return d
}

// lock locks d's domain and returns the mutex to unlock.
func (d *domain) lock() *sync.Mutex {
	for {
		root := d.root()
		perturb.Point()
		root.mu.Lock()
		if root.parent.Load() == nil {
			return &root.mu
		}
		root.mu.Unlock()
	}
}

// lockWith joins two domains for a new edge, and locks the result.
func (d *domain) lockWith(other *domain) *sync.Mutex {
	for {
		a, b := d.root(), other.root()
		if a == b {
			mu := a.lock()
			a.root().wakeDeferring()
			return mu
		}
		if uintptr(unsafe.Pointer(a)) > uintptr(unsafe.Pointer(b)) {
			a, b = b, a
		}
		perturb.Point()
		a.mu.Lock()
		b.mu.Lock()
		if a.parent.Load() != nil || b.parent.Load() != nil {
			b.mu.Unlock()
			a.mu.Unlock()
			continue
		}
		a.wakeDeferring()
		b.wakeDeferring()
		if a.height < b.height {
			a, b = b, a
		}
		a.height = max(a.height, b.height+1)
		b.parent.Store(a)
		b.mu.Unlock()
		return &a.mu
	}
}
