package stm

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/transactors/transactors/internal/observe"
)

// Occupier is a Participant that Unlock does not free: until it is finished it may keep something,
// such as a connection or a row, for which other transactions wait outside the runtime.
type Occupier interface{ Occupies() bool }

// OccupierWait is how long a commit with an Occupier defers to a starving transaction before it gives way.
const OccupierWait = 2 * time.Millisecond

// ErrGiveWay is for the Lock of a participant with leases of its own, once it has waited that long.
var ErrGiveWay = errors.New("tl2: the commit must give way to a starving transaction")

// Occupies reports whether any of participants is an Occupier that does.
func Occupies(participants []Participant) bool {
	return slices.ContainsFunc(participants, func(p Participant) bool {
		occupier, ok := p.(Occupier)
		return ok && occupier.Occupies()
	})
}

// occupies leaves out an adopted attempt. Its wait has a deadline already, and the larger
// transaction would count each time that it gave way as a loss.
func (c *Commit) occupies() bool {
	return !c.leader.adopted && slices.ContainsFunc(c.members, func(tx *Tx) bool { return Occupies(tx.participants) })
}

// giveWay rolls back a commit that may have what a lease's holder is waiting for. To sit the lease
// out would stall both, and the holder would then lose, and come back with one twice as long.
//
// It is no loss, or one slow holder would earn the members leases of an hour. They get only
// the first, whose age puts them ahead of the leases that are yet to come.
func (c *Commit) giveWay(to *Lease) Verdict {
	for _, tx := range c.members { // which touch none of this until they are settled
		tx.losses = max(tx.losses, freeLosses)
		tx.way = givenWay{to: to, times: tx.way.times + 1}
	}
	return Verdict{Outcome: Rerun, Cause: observe.Deadlock}
}

// givenWay is how a transaction has given way so far.
type givenWay struct {
	to    *Lease // nil once it has stood back
	times int
}

// participantsLease stands for a lease that a participant keeps, whose end cannot be seen from here.
func participantsLease() *Lease {
	l := new(Lease)
	l.until.Store(math.MaxInt64)
	return l
}

// standBack sleeps after giving way, or the next attempt would take the database again before a
// holder that polls for it. It does not wait the lease out: the holder may want a message from it.
func (tx *Tx) standBack() error {
	const doublings = 6
	l := tx.way.to
	tx.way.to = nil
	until := time.Since(epoch) + OccupierWait<<min(tx.way.times-1, doublings)
	l.changed.Join(&tx.waiter)
	defer l.changed.Leave(&tx.waiter)
	for {
		left := min(l.left(), until-time.Since(epoch))
		if left <= 0 {
			return nil
		}
		expiry := time.NewTimer(left)
		verdict := tx.sleep(l, expiry.C)
		if expiry.Stop(); verdict.Outcome != 0 {
			return verdict.Err
		}
	}
}
