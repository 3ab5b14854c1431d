package stm

import (
	"math"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/park"
	"github.com/transactors/transactors/internal/perturb"
)

const (
	freeLosses   = 4 // losses before the first lease
	firstLease   = 50 * time.Microsecond
	maxDoublings = 26 // about an hour
	patience     = 3  // setbacks in one step that count as a loss
)

var (
	ages  atomic.Uint64
	epoch = time.Now()
)

// Lease is the priority of one attempt of a transaction that keeps losing. Until
// it runs out, a younger commit does not write what the holder has read.
//
// The holder adds the lease to a variable and then reads the stamp; a writer
// locks the stamp and then looks for leases. One always sees the other.
//
// A token held until the commit would be simpler, but its holder may be parked
// for a message that a delayed writer is yet to send. A lease runs out, so that
// costs time and not progress; and it doubles, so any body fits in the end.
type Lease struct {
	age     atomic.Uint64
	until   atomic.Int64 // since epoch
	waived  atomic.Bool
	changed park.Signal
	vars    []*varExtra // the holder's alone
}

func (l *Lease) String() string { return "the priority of a starving transaction" }

func (l *Lease) left() time.Duration {
	until := l.until.Load()
	if until == math.MinInt64 || l.waived.Load() {
		return 0
	}
	return time.Duration(until) - time.Since(epoch)
}

func (l *Lease) cover(v *Var) {
	x := v.extras()
	x.mu.Lock()
	if _, covered := x.leases[l]; !covered {
		if x.leases == nil {
			x.leases = make(map[*Lease]struct{})
		}
		x.leases[l] = struct{}{}
		x.leased.Store(true)
		l.vars = append(l.vars, x)
	}
	x.mu.Unlock()
	perturb.Point()
}

// Lease returns the attempt's lease, or nil. Any goroutine may call it.
func (tx *Tx) Lease() *Lease { return tx.lease.Load() }

// LeaseLeft returns how long the attempt's priority lasts, or 0.
func (tx *Tx) LeaseLeft() time.Duration {
	if !tx.leased {
		return 0
	}
	return tx.Lease().left()
}

func (tx *Tx) lose() {
	tx.Age()
	tx.losses++
	tx.entangle()
	if tx.losses > 1 && tx.losses < freeLosses {
		runtime.Gosched()
	}
}

// takeLease starts or renews the lease that the losses so far have earned.
func (tx *Tx) takeLease() {
	if tx.losses >= freeLosses {
		length := firstLease << min(tx.losses-freeLosses, maxDoublings)
		tx.raiseLease(tx.Age(), int64(time.Since(epoch)+length))
	}
}

func (tx *Tx) raiseLease(age uint64, until int64) {
	if l := tx.Lease(); l != nil {
		l.age.Store(min(age, l.age.Load()))
		l.until.Store(max(until, l.until.Load()))
		return
	}
	l := new(Lease)
	l.age.Store(age)
	l.until.Store(until)
	tx.lease.Store(l)
	tx.leased = true
	for _, v := range tx.reads {
		l.cover(v)
	}
}

// Inherit gives the attempt the priority of one that it has come to depend on,
// which holds the given lease or nil.
func (tx *Tx) Inherit(senders *Lease) {
	if senders != nil && senders.left() > 0 {
		tx.raiseLease(senders.age.Load(), senders.until.Load())
	}
}

// persist is told how often one step has had to wait. Setbacks that cause no
// rollback can starve a transaction just as well, so they earn a lease too.
func (tx *Tx) persist(setbacks int) {
	if setbacks >= patience && (!tx.leased || tx.Lease().left() <= 0) {
		tx.losses = max(tx.losses, freeLosses-1)
		tx.lose()
		tx.takeLease()
	}
}

// strive is called before each try at v.
func (tx *Tx) strive(v *Var, setbacks int) {
	tx.persist(setbacks)
	if tx.leased {
		tx.Lease().cover(v)
	}
}

// WaiveLease makes the attempt's lease delay nobody until it is called with false.
// A holder that waits for an abstract lock must, for the lock's may be among them.
func (tx *Tx) WaiveLease(waived bool) {
	if l := tx.Lease(); l != nil {
		l.waived.Store(waived)
		l.changed.Broadcast()
	}
}

func (tx *Tx) endLease() {
	if tx.leased {
		tx.leased = false
		tx.lease.Swap(nil).end()
	}
}

func (l *Lease) end() {
	l.until.Store(math.MinInt64)
	for _, x := range l.vars {
		x.mu.Lock()
		delete(x.leases, l)
		if len(x.leases) == 0 {
			x.leases = nil
			x.leased.Store(false)
		}
		x.mu.Unlock()
	}
	l.vars = nil
	l.changed.Broadcast()
}

// deferTo returns a lease that c must wait for before it writes, or nil.
func (c *Commit) deferTo() *Lease {
	age := uint64(math.MaxUint64)
	for _, tx := range c.members {
		if l := tx.Lease(); l != nil {
			age = min(age, l.age.Load())
		}
	}
	var spared map[*Lease]bool
	for i := range c.writes.entries {
		for _, l := range c.writes.entries[i].v.leasesOlderThan(age) {
			if spared == nil && c.group != nil {
				spared = c.group.Dependants()
			}
			if !spared[l] {
				return l
			}
		}
	}
	return nil
}

func (v *Var) leasesOlderThan(age uint64) (older []*Lease) {
	if !v.leased() {
		return nil
	}
	x := v.extras()
	x.mu.Lock()
	defer x.mu.Unlock()
	for l := range x.leases {
		if l.age.Load() < age && l.left() > 0 {
			older = append(older, l)
		}
	}
	return older
}

// awaitLease sleeps until l may no longer be in c's way. c holds no locks.
func (c *Commit) awaitLease(l *Lease) Verdict {
	tx := c.leader
	l.changed.Join(&tx.waiter)
	defer l.changed.Leave(&tx.waiter)
	left := l.left()
	if left <= 0 || c.group != nil && c.group.Dependants()[l] {
		return Verdict{}
	}
	if calledUnderLocks() {
		return Failure(observe.Error, errUnderLocks)
	}
	if c.occupies() {
		if c.giveWayAt == 0 {
			c.giveWayAt = time.Since(epoch) + OccupierWait
		}
		if left = min(left, c.giveWayAt-time.Since(epoch)); left <= 0 {
			return c.giveWay(l)
		}
	}
	expiry := time.NewTimer(left)
	defer expiry.Stop()
	return tx.Park(l, expiry.C)
}

// HoldLocksElsewhere says that the commit has locked on another machine. It then loses to a
// lease and does not wait for it, since the lease's holder may be waiting for those locks.
func (tx *Tx) HoldLocksElsewhere() { tx.locksElsewhere = true }
