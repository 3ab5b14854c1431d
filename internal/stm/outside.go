package stm

import (
	"context"
	"fmt"

	"github.com/transactors/transactors/internal/observe"
)

// This file is for participants that wait outside the runtime, in a driver or on a network.

// Judge is a Participant whose errors may reach the body without its seeing them.
type Judge interface {
	// Transient reports whether the error that a body has returned calls for another attempt.
	Transient(err error) bool
}

func (tx *Tx) judgeError(err error) Verdict {
	for _, p := range tx.participants {
		if judge, ok := p.(Judge); ok && judge.Transient(err) {
			return conflict(nil)
		}
	}
	if tx.doubted() {
		return conflict(nil)
	}
	return Failure(observe.Error, err)
}

// Outside runs wait as a sleep of the transaction: without its turn, and seen by
// snapshots and by those who wait for its locks. It then unwinds if the attempt is over.
func (tx *Tx) Outside(on fmt.Stringer, wait func()) {
	tx.yieldTurn()
	func() {
		if tx.claims != nil {
			tx.claims.Parked(true)
			defer tx.claims.Parked(false)
		}
		defer tx.announce(nil)
		tx.announce(on)
		wait()
	}()
	tx.require(tx.Interrupted())
	tx.Rouse()
}

// AttemptContext returns a context that ends with the transaction's, when the attempt
// is doomed, and when the next begins.
func (tx *Tx) AttemptContext() context.Context {
	if a := tx.alarm.Load(); a != nil {
		return a.ctx
	}
	a := new(alarm)
	a.ctx, a.cancel = context.WithCancel(tx.ctx)
	tx.alarm.Store(a)
	tx.entangle()
	if tx.doom.Load() != 0 {
		a.cancel()
	}
	return a.ctx
}

type alarm struct {
	ctx    context.Context
	cancel context.CancelFunc
}

// Exposed reports whether anything but its context is likely to end the attempt.
func (tx *Tx) Exposed() bool { return tx.peer != nil || tx.claims != nil }

// Losses returns how many attempts have lost a conflict.
func (tx *Tx) Losses() int { return tx.losses }

// Abandoned tells an undo function that the whole attempt is being rolled back.
func (tx *Tx) Abandoned() bool { return tx.commit.stage == abandoned }

// Lost is the verdict for an attempt that a participant wants run again.
func Lost() Verdict { return conflict(nil) }
