package stm

import (
	"errors"
	"fmt"
	"time"

	"github.com/transactors/transactors/internal/observe"
)

// This file is for a transaction that is one part of a larger one on several machines.

// Pauser is a Participant that is told when the variables are locked, before anything is
// validated, and may hold the commit there until the other parts have locked too.
type Pauser interface{ Locked() error }

func (c *Commit) pause() Verdict {
	for _, p := range c.participants {
		if pauser, ok := p.Participant.(Pauser); ok {
			// Other parts may validate before this one ticks for itself. Meanwhile nobody
			// here may take a clock that has not moved to mean that no lock is in the way.
			if c.locked > 0 {
				tick()
			}
			if err := pauser.Locked(); err != nil {
				return c.refused(p, err)
			}
		}
	}
	return Verdict{}
}

// Doubter is a Participant that cannot promise the body one instant. A body's error or
// panic is then passed on only if all that it read is still current.
type Doubter interface{ Stale() bool }

func (tx *Tx) doubted() bool {
	for _, p := range tx.participants {
		if doubter, ok := p.(Doubter); ok {
			if busy, stale := tx.commit.checkOwnReads(); busy != nil || stale != nil || doubter.Stale() {
				return true
			}
		}
	}
	return false
}

// Distributed reports whether p ties its transaction to parts on other machines.
func Distributed(p Participant) bool {
	_, pauses := p.(Pauser)
	_, doubts := p.(Doubter)
	return pauses || doubts
}

// checkOwnReads is checkReads when the commit has locked nothing.
func (c *Commit) checkOwnReads() (busy, stale *Var) {
	for _, v := range c.leader.reads {
		if v.newerThan(c.leader.snapshot) {
			return nil, v
		} else if v.locked() {
			return v, nil
		}
	}
	return nil, nil
}

// Savepoint is a scope that stays open until the one around it closes.
type Savepoint struct{ mark mark }

// Savepoint opens one.
func (tx *Tx) Savepoint() Savepoint {
	sp := Savepoint{tx.mark()}
	tx.openScope()
	return sp
}

// RollBackTo undoes all that was done since sp. Every scope opened since must be closed.
func (tx *Tx) RollBackTo(sp Savepoint) {
	tx.rewind(&sp.mark)
	tx.openScope()
	tx.Check()
}

// ErrStaleRead is the ErrRerun of an adopted attempt that read a variable which has since changed.
var ErrStaleRead = fmt.Errorf("%w: a read is stale", ErrRerun)

// disown is what Run returns in place of running an adopted attempt again.
func disown(verdict Verdict) error {
	if _, stale := errors.AsType[staleRead](verdict.Err); stale {
		return ErrStaleRead
	}
	return ErrRerun
}

// Adopt gives a first attempt the standing that the larger transaction has earned. It is also
// the last: where Run would run the body again, it returns ErrRerun.
func (tx *Tx) Adopt(age uint64, losses int) {
	tx.entangle()
	tx.age, tx.losses, tx.adopted = age, losses, true
	tx.evictions.Store(int32(losses))
	if losses > 0 {
		tx.Age()
		tx.takeLease()
	}
}

// Changes reports whether a commit would change anything, leaving out the given number
// of OnUndo functions and the participant self.
func (tx *Tx) Changes(undos int, self Participant) bool {
	for _, p := range tx.participants {
		if p != self && Decides(p) {
			return true
		}
	}
	pending, ok := tx.claims.(interface{ Pending() bool })
	return !tx.ReadOnly() || len(tx.handlers.list) > 0 || len(tx.undo) > undos || tx.peer != nil || ok && pending.Pending()
}

// Retrying tells Snapshotter.Watch that the attempt is about to sleep in its own Retry.
func (tx *Tx) Retrying() bool { return tx.commit.cause == observe.Retry }

// newAge follows the wall clock, so that ages from different machines can be compared.
func newAge() uint64 {
	for {
		last := ages.Load()
		if age := max(last+1, uint64(time.Now().UnixNano())); ages.CompareAndSwap(last, age) {
			return age
		}
	}
}
