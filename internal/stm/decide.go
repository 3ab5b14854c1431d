package stm

import (
	"context"
	"errors"
	"time"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/perturb"
)

// This file is the part of the pipeline in commit.go that only commits with
// participants or with OnPrepare and BeforeCommit handlers go through.

// enlisted is a participant and the member it belongs to.
type enlisted struct {
	Participant
	owner *Tx
}

// timed runs one phase of a participant, and counts its time if that may be reported.
func (c *Commit) timed(phase func() error) error {
	if c.group == nil || !observe.On() {
		return phase()
	}
	start := time.Now()
	err := phase()
	c.lent += time.Since(start)
	return err
}

// ParticipantTime returns how long the last Lead, with its Resolve, spent in the
// participants' phases while events were observed.
func (tx *Tx) ParticipantTime() time.Duration { return tx.commit.lent }

func (c *Commit) lockParticipants() Verdict {
	for _, e := range c.plan {
		if err := c.timed(e.Lock); err != nil {
			return c.refused(e, err)
		}
		c.participants = append(c.participants, e)
	}
	return Verdict{}
}

// refused fails the commit for a participant's error, which may be only how it
// noticed that some member's context has ended.
func (c *Commit) refused(e enlisted, err error) Verdict {
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		if verdict := c.interrupted(); verdict.Outcome != 0 {
			c.unlock()
			return verdict
		}
	}
	if errors.Is(err, ErrGiveWay) {
		return c.fail(e.owner, c.giveWay(participantsLease()))
	}
	return c.fail(e.owner, refusal(err))
}

func (c *Commit) fail(culprit *Tx, verdict Verdict) Verdict {
	c.unlock()
	return c.blame(culprit, verdict)
}

// validateParticipants lets a stale read outweigh any other error, which may have come of it:
// another machine's part runs its OnPrepare handlers in this step.
func (c *Commit) validateParticipants() (culprit enlisted, refusal error) {
	for _, p := range c.participants {
		if err := c.timed(p.Validate); errors.Is(err, ErrRerun) {
			return p, err
		} else if refusal == nil {
			culprit, refusal = p, err
		}
	}
	return culprit, refusal
}

// decide takes a commit from validated variables to its outcome.
func (c *Commit) decide() Verdict {
	if culprit, err := c.validateParticipants(); err != nil {
		return c.refused(culprit, err)
	}
	for _, tx := range c.members {
		if veto := c.runLocked(tx, OnPrepare); veto != nil {
			return c.fail(tx, Failure(observe.Veto, veto))
		}
	}
	for _, p := range c.participants {
		if !Decides(p.Participant) {
			if err := c.timed(p.Prepare); err != nil {
				return c.refused(p, err)
			}
		}
	}
	perturb.Point()
	if verdict := c.interrupted(); verdict.Outcome != 0 {
		c.unlock()
		return verdict
	}
	if decider, owner := c.decider(); decider != nil {
		if err := c.timed(decider.Decide); errors.Is(err, ErrOutcomeUnknown) {
			return Verdict{Outcome: InDoubt}
		} else if err != nil {
			return c.fail(owner, refusal(err))
		}
	}
	c.complete()
	return Verdict{Outcome: Committed}
}

func (c *Commit) decider() (decider Decider, owner *Tx) {
	for _, p := range c.participants {
		if decider, ok := p.Participant.(Decider); ok && Decides(decider) {
			return decider, p.owner
		}
	}
	return nil, nil
}

// complete carries out a decision to commit.
func (c *Commit) complete() {
	c.stage = decided
	for _, tx := range c.members {
		_ = c.runLocked(tx, BeforeCommit)
	}
	if len(c.participants) > 0 {
		for _, p := range c.participants {
			_ = c.timed(func() error { p.Apply(); return nil })
		}
		c.participants = Truncate(c.participants, 0)
		// A snapshot taken since the first tick may be of a participant as it was
		// before the decision, and must not pass for one that has these variables.
		c.version = tick()
	}
	c.apply()
}

func (c *Commit) runLocked(tx *Tx, phase Phase) error {
	switch {
	case tx.handlers.phases&phase == 0:
		return nil
	case c.group == nil && !c.resolving:
		return runUnderLocks(tx, phase)
	default:
		return runAside(tx, phase)
	}
}

// runAside runs handlers on a goroutine of their own. On the leader's, one that
// called runtime.Goexit would end a goroutine that is not its owner's.
func runAside(tx *Tx, phase Phase) error {
	done := make(chan error, 1)
	go func() {
		var veto error
		defer func() {
			if veto == nil && tx.fault != nil && phase == OnPrepare {
				veto = tx.fault
			}
			done <- veto
		}()
		veto = runUnderLocks(tx, phase)
	}()
	return <-done
}

// resolve finds out what became of a commit in doubt, and finishes it. An
// attempt that was once in doubt is never run again by its decider's owner.
func (c *Commit) resolve() Verdict {
	c.resolving = true
	defer func() { c.resolving = false }()
	decider, owner := c.decider()
	if err := c.timed(decider.Resolve); errors.Is(err, ErrOutcomeUnknown) {
		// It has given up. Nobody may run again, or undo what it may have decided.
		for _, tx := range c.members {
			tx.commit.undecided = true
		}
		c.unlock()
		return Failure(observe.Error, err)
	} else if err != nil {
		return c.fail(owner, Failure(observe.Error, err))
	}
	c.complete()
	return Verdict{Outcome: Committed}
}

// Resolve finishes a Lead that returned InDoubt. It does not heed any context,
// so it belongs on a goroutine of its own.
func (tx *Tx) Resolve() (verdict Verdict, culprit *Tx) {
	verdict = tx.commit.resolve()
	return verdict, tx.commit.disband()
}

// Detach returns the verdict with which Run returns ErrOutcomeUnknown. Another
// goroutine then calls await for the real one, and finishes the transaction.
func (tx *Tx) Detach(await func() Verdict) Verdict {
	tx.commit.await = await
	return Verdict{Outcome: InDoubt}
}

func (c *Commit) resolveAlone() Verdict {
	resolved := make(chan Verdict, 1)
	go func() { resolved <- c.resolve() }()
	select {
	case verdict := <-resolved:
		return verdict
	case <-c.leader.ctx.Done():
		return c.leader.Detach(func() Verdict { return <-resolved })
	}
}
