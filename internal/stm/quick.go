package stm

import (
	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/perturb"
)

// commitQuickly is the pipeline of commit.go for a transaction that has only
// variables and handlers, and meets nobody. It is in one function because at this
// size the calls between the steps would cost as much as the steps.
//
// It reports whether the transaction has committed and succeeded. If not, it has
// changed nothing and holds no lock; after a veto the attempt is marked as over.
func (tx *Tx) commitQuickly() bool {
	if tx.entangled && !tx.selfContained() || !tx.live() || tx.ctx.Err() != nil {
		return false
	}
	c, writes, phases := &tx.commit, tx.writes.entries, tx.handlers.phases
	if len(writes) > 0 || phases&lockedPhases != 0 {
		for i := range writes {
			perturb.Point()
			v := writes[i].v
			if !v.tryLock() {
				return c.retreat()
			}
			if c.locked++; v.leased() {
				return c.retreat()
			}
		}
		if c.version = tick(); c.version != tx.snapshot+2 {
			if busy, stale := c.checkReads(tx); busy != nil || stale != nil {
				return c.retreat()
			}
		}
		if perturb.Fail() {
			return c.retreat()
		}
		if phases&lockedPhases != 0 && !tx.passLockedPhases() {
			return false
		}
		for i := range writes {
			writes[i].v.publish(writes[i].value, c.version)
		}
		c.locked = 0
	}
	tx.state, c.stage = closing, settled
	if observe.On() {
		tx.emitCommitted()
	}
	tx.releaseClaims(true)
	if phases&AfterCommit != 0 {
		// Should one panic, salvage runs the others.
		_ = tx.handlers.run(AfterCommit, tx.handlers.list)
	}
	return true
}

func (tx *Tx) selfContained() bool { return tx.peer == nil && len(tx.participants) == 0 && !tx.leased }

func (c *Commit) retreat() bool {
	c.unlock()
	return false
}

func (tx *Tx) passLockedPhases() bool {
	tx.state = closing
	if tx.handlers.phases&OnPrepare != 0 {
		cause, err := observe.Veto, runUnderLocks(tx, OnPrepare)
		if err == nil {
			cause, err = observe.Cancelled, tx.ctx.Err()
		}
		if err != nil {
			tx.end(Failure(cause, err))
			return tx.commit.retreat()
		}
	}
	tx.commit.stage = decided
	if tx.handlers.phases&BeforeCommit != 0 {
		_ = runUnderLocks(tx, BeforeCommit)
	}
	return true
}
