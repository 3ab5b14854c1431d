package stm

import (
	"context"
	"log/slog"
	"runtime"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/perturb"
)

// A transaction's life is a loop of attempts:
//
//	attempt -> Committed: succeed
//	        -> Rerun:     rollBack, (after Retry: sleep), attempt
//	        -> Failed:    rollBack, giveUp
//	        -> InDoubt:   return, and let another goroutine finish
//
// Bodies and handlers can panic or call runtime.Goexit at any of these steps. So
// each step marks its parts done before it runs them, and salvage repeats
// whichever steps remain.

// Run runs body as a transaction. It returns nil exactly when that committed.
func Run(ctx context.Context, body func(*Tx) error) error {
	if body == nil {
		return ErrNilBody
	}
	if ctx == nil {
		return ErrNilContext
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	tx := acquire(ctx)
	done, err := tx.attempt(body)
	if !done {
		return tx.carryOn(body, err)
	}
	if tx.entangled {
		tx.exit()
	} else {
		tx.release()
	}
	return nil
}

// attempt runs the body once, and returns its error. If the transaction turns out
// to be of the common kind, it also commits it and reports that it is done.
//
// It recovers only from an attempt that is over. Any other panic keeps its stack,
// which recovering and raising it again would lose.
func (tx *Tx) attempt(body func(*Tx) error) (done bool, err error) {
	tx.state, tx.commit.stage = running, open
	tx.snapshot = clock.Load()
	returned := false
	defer func() {
		if !returned && tx.live() && tx.doubted() {
			tx.end(conflict(nil))
		}
		if !returned && (tx.live() || tx.state == closing || recover() == nil) {
			tx.salvage()
		}
	}()
	err = body(tx)
	done = err == nil && tx.commitQuickly()
	returned = true
	return done, err
}

// carryOn takes a transaction from the end of its first body to its own.
func (tx *Tx) carryOn(body func(*Tx) error, err error) error {
	tx.entangled = true
	returned := false
	defer func() {
		if !returned {
			tx.salvage()
		}
	}()
	for again := true; again; {
		switch verdict := tx.judge(err); verdict.Outcome {
		case Committed:
			tx.succeed()
			again, err = false, nil
		case InDoubt:
			returned = true
			go tx.finishLater()
			return ErrOutcomeUnknown
		default:
			tx.rollBack(verdict)
			if again, err = tx.prepareRerun(verdict); again {
				var done bool
				done, err = tx.attempt(body)
				again = !done
			} else {
				tx.giveUp()
			}
		}
	}
	returned = true
	tx.exit()
	return err
}

// judge decides the attempt whose body has just ended with err, by committing it
// if nothing stands in the way.
func (tx *Tx) judge(err error) Verdict {
	ended := tx.state
	tx.state = closing
	perturb.Point()
	if ended == unwinding {
		verdict := tx.verdict
		tx.verdict = Verdict{}
		return verdict
	}
	if verdict, doomed := tx.Doomed(); doomed {
		return verdict
	}
	if ended == retrying {
		return Verdict{Outcome: Rerun, Cause: observe.Retry}
	}
	if err != nil {
		return tx.judgeError(err)
	}
	if err := tx.ctx.Err(); err != nil {
		return Failure(observe.Cancelled, err)
	}
	if tx.peer != nil {
		return tx.peer.Commit()
	}
	return tx.CommitAlone()
}

func (tx *Tx) succeed() {
	if tx.commit.stage != settled {
		tx.commit.stage = settled
		tx.endLease()
		tx.releaseClaims(true)
		tx.finishParticipants(true)
		if peer := tx.dropPeer(); peer != nil {
			peer.Confirm()
		}
		if observe.On() {
			tx.emitCommitted()
		}
	}
	_ = tx.runHandlers(AfterCommit, 0)
}

// emitCommitted is apart so that its Event takes no room in commitQuickly's frame.
//
//go:noinline
func (tx *Tx) emitCommitted() { observe.Emit(observe.Event{Kind: observe.Committed, Who: tx.Name()}) }

// rollBack undoes the attempt. It keeps the reads and sources, for Retry, and
// the handlers, for giveUp.
func (tx *Tx) rollBack(verdict Verdict) {
	if tx.commit.stage != abandoned {
		tx.commit.stage = abandoned
		if observe.On() && verdict.Cause != 0 {
			event := observe.Event{Kind: observe.Aborted, Who: tx.Name(), Cause: verdict.Cause}
			if verdict.Cause == observe.Conflict && verdict.Err != nil {
				event.Subject = verdict.Err.Error()
			}
			observe.Emit(event)
		}
		tx.endLease()
		tx.commit.rerunning, tx.commit.cause = verdict.Outcome == Rerun, verdict.Cause
		if verdict.Cause == observe.Retry || tx.peer != nil { // which may bequeath it
			if tx.watchParticipants(); tx.claims != nil {
				tx.claims.Watch()
			}
		}
		if peer := tx.dropPeer(); peer != nil {
			peer.Abort(verdict)
		}
	}
	_ = tx.runHandlers(BeforeAbort, 0)
	tx.undoTo(0)
	tx.releaseClaims(false)
	tx.finishParticipants(false)
}

// prepareRerun reports whether the body runs again, and if not, why.
func (tx *Tx) prepareRerun(verdict Verdict) (again bool, err error) {
	if verdict.Outcome == Failed || tx.fault != nil {
		return false, verdict.Err
	}
	if verdict.Cause == observe.Retry {
		if err := tx.awaitChange(); err != nil {
			return false, err
		}
		tx.losses = 0
	}
	if tx.adopted {
		return false, disown(verdict)
	}
	if tx.way.to != nil {
		if err := tx.standBack(); err != nil {
			return false, err
		}
	}
	if err := tx.ctx.Err(); err != nil {
		return false, err
	}
	tx.forget()
	if verdict.Lost {
		tx.lose()
	}
	tx.takeLease()
	return true, nil
}

func (tx *Tx) giveUp() { _ = tx.runHandlers(AfterAbort, 0) }

// exit ends the transaction and raises a handler's panic again.
func (tx *Tx) exit() {
	fault := tx.fault
	tx.disentangle()
	tx.release()
	if fault == nil {
		return
	}
	if fault.Value == nil {
		runtime.Goexit()
	}
	panic(fault.Value)
}

// salvage finishes a transaction whose goroutine is leaving Run by a panic or
// runtime.Goexit.
func (tx *Tx) salvage() {
	if tx.state == finished {
		return
	}
	defer tx.salvage() // another handler may call runtime.Goexit
	tx.state = closing
	if tx.commit.stage == decided {
		tx.commit.complete()
	}
	if tx.commit.stage == applied || tx.commit.stage == settled {
		tx.succeed()
	} else {
		tx.commit.unlock()
		tx.rollBack(Verdict{Outcome: Failed, Cause: observe.Panic})
		tx.giveUp()
	}
	tx.visits.release()
	tx.state = finished
}

// finishLater waits out a commit in doubt after Run has returned.
func (tx *Tx) finishLater() {
	defer tx.salvage()
	if verdict := tx.commit.await(); verdict.Outcome == Committed {
		tx.succeed()
	} else {
		tx.rollBack(verdict)
		tx.giveUp()
	}
	if tx.fault != nil {
		slog.Error("tl2: a handler failed after Atomically had returned",
			"error", tx.fault, "stack", string(tx.fault.Stack))
	}
}
