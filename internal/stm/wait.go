package stm

import (
	"fmt"
	"time"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/park"
)

// Waiter returns the transaction's entry for the one list it waits in.
func (tx *Tx) Waiter() *park.Waiter { return &tx.waiter }

// Wake ends the transaction's current Park, or its next. Any goroutine may call it.
func (tx *Tx) Wake() { tx.parker.Wake() }

// Park sleeps until the transaction is woken or timeout fires, without the turn
// of the service it is in. If the verdict has an Outcome the attempt is over:
// the caller leaves what it joined, and then unwinds or returns that verdict.
func (tx *Tx) Park(on fmt.Stringer, timeout <-chan time.Time) Verdict {
	if verdict := tx.Doze(on, timeout); verdict.Outcome != 0 {
		return verdict
	}
	return tx.takeTurn()
}

// Doze is the first half of Park: it does not take the turn back. It is for a
// waiter that was woken in place of others, and must not keep them waiting
// while it queues for the turn.
func (tx *Tx) Doze(on fmt.Stringer, timeout <-chan time.Time) Verdict {
	tx.yieldTurn()
	return tx.sleep(on, timeout)
}

// Visiting reports whether the transaction is inside a gate.
func (tx *Tx) Visiting() bool { return len(tx.visits.open) > 0 }

// Rouse is the second half of Park. It unwinds if the attempt ends first.
func (tx *Tx) Rouse() { tx.require(tx.takeTurn()) }

// Parks counts the transaction's sleeps.
func (tx *Tx) Parks() uint32 { return tx.parks }

// ParkFirmly sleeps until the transaction is woken, whatever becomes of its
// context. It is for a wait that another goroutine is bound to end soon.
func (tx *Tx) ParkFirmly() {
	tx.announce(firmWait{})
	tx.parker.Park(nil, nil)
	tx.announce(nil)
}

func (tx *Tx) sleep(on fmt.Stringer, timeout <-chan time.Time) Verdict {
	if tx.Visiting() {
		defer tx.watchGates()()
	}
	if verdict := tx.Interrupted(); verdict.Outcome != 0 {
		return verdict
	}
	if tx.claims != nil {
		tx.claims.Parked(true)
		defer tx.claims.Parked(false)
	}
	tx.parks++
	tx.entangle()
	done := tx.ctx.Done()
	tx.announce(on)
	tx.parker.Park(done, timeout)
	tx.announce(nil)
	return tx.Interrupted()
}

// Interrupted returns what has ended the attempt from outside, if anything has.
func (tx *Tx) Interrupted() Verdict {
	if err := tx.ctx.Err(); err != nil {
		return Failure(observe.Cancelled, err)
	}
	if verdict, doomed := tx.Doomed(); doomed {
		return verdict
	}
	for i := range tx.visits.open {
		if tx.visits.open[i].Closed() {
			return Verdict{Outcome: Rerun, Cause: observe.Stopped}
		}
	}
	return Verdict{}
}

// awaitUnlock waits for a commit to release v, though another may have taken it
// since. The caller holds no commit locks.
func (tx *Tx) awaitUnlock(v *Var) Verdict {
	if v.spin() {
		return Verdict{}
	}
	if calledUnderLocks() {
		return Failure(observe.Error, errUnderLocks)
	}
	unlocked := &v.extras().unlocked
	unlocked.Join(&tx.waiter)
	defer unlocked.Leave(&tx.waiter)
	if !v.locked() {
		return Verdict{}
	}
	return tx.Park(v, nil)
}
