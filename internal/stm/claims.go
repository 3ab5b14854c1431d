package stm

import (
	"github.com/transactors/transactors/internal/observe"
)

// Claims is the abstract locks of an attempt. Unlike a Participant it has no say
// in the commit: it holds what it needs from the moment it needs it.
type Claims interface {
	// Parked is told when the attempt goes to sleep, and when it wakes.
	Parked(asleep bool)
	// Watch adds what the attempt has looked at to what its Retry waits on.
	Watch()
	// Release is called once the variables are written, or the scopes undone.
	// After it, the Claims may be attached again.
	Release(committed bool)
}

// Claims returns the attempt's Claims: the one it last had, or else a fresh one.
func (tx *Tx) Claims(fresh func(*Tx) Claims) Claims {
	if tx.claims == nil {
		tx.RefuseView()
		if tx.spareClaims == nil {
			tx.spareClaims = fresh(tx)
		}
		tx.claims, tx.entangled = tx.spareClaims, true
	}
	return tx.claims
}

func (tx *Tx) releaseClaims(committed bool) {
	if claims := tx.claims; claims != nil {
		tx.claims = nil
		claims.Release(committed)
	}
}

// Age returns the transaction's place among those that have had to wait or have
// lost, giving it one if need be. Lower is older.
func (tx *Tx) Age() uint64 {
	if tx.age == 0 {
		tx.age = newAge()
		tx.entangle()
	}
	return tx.age
}

// Seniority is Age, but 0 for a transaction that has none yet.
func (tx *Tx) Seniority() uint64 { return tx.age }

// Evict dooms the attempt for standing in another's way, under the same rule as
// Doom. With an error, its Run gives up and returns that.
func (tx *Tx) Evict(err error) {
	tx.evictions.Add(1)
	if err == nil {
		tx.Doom(observe.Deadlock, false)
		return
	}
	tx.sentence.Store(&err)
	tx.Doom(observe.NoOrder, false)
}

// Evictions returns how often Evict has been called during this Run.
func (tx *Tx) Evictions() int { return int(tx.evictions.Load()) }

// Relations returns the transactions that tx depends on, and those that depend on
// it, directly or not. They may be gone by now, so use them only as keys.
func (tx *Tx) Relations() (senders, dependants map[*Tx]bool) {
	if tx.peer == nil {
		return nil, nil
	}
	return tx.peer.Relations()
}

// InBody reports whether the body is running or unwinding. Unlike Check it never
// unwinds, which would lose the inverse of a change already made.
func (tx *Tx) InBody() bool { return tx != nil && tx.state != finished && tx.state != closing }
