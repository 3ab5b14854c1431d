package stm

import (
	"context"
	"time"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/perturb"
	"github.com/transactors/transactors/internal/race"
)

// One pipeline commits a lone transaction and a whole cluster:
//
//  1. Lock every participant, then every written variable.
//  2. Tick the clock. This is the commit's place in the serial order.
//  3. Validate every member's reads, then every participant.
//  4. Run every OnPrepare handler, then prepare every participant.
//  5. Let the decider, if there is one, decide.
//  6. Run every BeforeCommit handler.
//  7. Apply the participants; write and unlock the variables.
//
// Nobody validates until everybody has locked, or two commits could each pass
// against what the other is about to write.
//
// If steps 1 to 3 meet another commit's lock or an older lease, the commit
// releases everything, sleeps, and starts again from step 1 without running the
// body again, unless it has an Occupier and the lease lasts. It never sleeps for a
// variable while it holds one, so locks need no order and cannot deadlock. Up to
// step 4 it can fail; from step 5 on, only the decider can say.
//
// This file has steps 1 to 3 and 7; decide.go has the ones between, and quick.go
// a short cut through all of them for the common case.

type stage uint8

const (
	open      stage = iota
	decided         // steps 6 and 7 must follow
	applied         // the writes are visible
	settled         // and the transaction has acted on that
	abandoned       // it has been rolled back instead
)

// Group is what a commit needs to know of the cluster it commits.
type Group interface {
	// Dependants returns the leases of the members and of all that depend on them.
	Dependants() map[*Lease]bool
}

// Commit is the state of the pipeline. Each Tx has one, for when it leads.
type Commit struct {
	leader  *Tx
	members []*Tx // in serial order
	group   Group // nil if no other transaction can depend on the leader
	writes  *writeSet
	version uint64
	stage   stage

	locked       int             // entries of writes
	participants []enlisted      // those that are locked
	culprit      *Tx             // the member that a Failed verdict is for
	resolving    bool            // on a goroutine that is no member's
	plan         []enlisted      // all of them, in the order of locking
	shared       context.Context // see CommitContext
	undecided    bool
	cause        observe.Cause // of the rollback
	rerunning    bool
	await        func() Verdict
	lent         time.Duration // see ParticipantTime
	giveWayAt    time.Duration // since epoch; 0 until a commit with an Occupier meets a lease

	self   [1]*Tx
	merged writeSet
}

// CommitAlone commits a transaction that no other depends on.
func (tx *Tx) CommitAlone() Verdict {
	c := &tx.commit
	// A View's participant has nothing to commit, and has had its say in the body.
	simple := (len(tx.participants) == 0 || tx.viewing) && tx.handlers.phases&lockedPhases == 0
	if simple && tx.ReadOnly() && tx.peer == nil {
		// It saw one instant within its lifetime, and shows nothing to anyone.
		return Verdict{Outcome: Committed}
	}
	verdict := c.run(simple)
	if verdict.Outcome == InDoubt {
		return c.resolveAlone()
	}
	return verdict
}

// Lead commits members, tx among them, in the given order. A Failed verdict is
// for culprit alone. After InDoubt, call Resolve.
func (tx *Tx) Lead(members []*Tx, group Group) (verdict Verdict, culprit *Tx) {
	c := &tx.commit
	c.members, c.group, c.writes = members, group, &c.merged
	c.lent = 0
	simple := true
	for _, member := range members {
		simple = simple && len(member.participants) == 0 && member.handlers.phases&lockedPhases == 0
		for _, w := range member.writes.entries {
			c.merged.put(w.v, w.value, 0)
		}
	}
	if verdict = c.interrupted(); verdict.Outcome == 0 {
		verdict = c.run(simple)
	}
	if verdict.Outcome == InDoubt {
		return verdict, nil
	}
	return verdict, c.disband()
}

// alone makes the leader the only member, as it is outside Lead.
func (c *Commit) alone() { c.members, c.writes = c.self[:], &c.leader.writes }

// disband lets go of the other members, and returns the culprit.
func (c *Commit) disband() *Tx {
	culprit := c.culprit
	c.merged.reset()
	c.group, c.culprit = nil, nil
	c.alone()
	return culprit
}

// run is the pipeline. A simple commit has no participants and no handlers that
// run under its locks.
func (c *Commit) run(simple bool) Verdict {
	if !simple {
		defer c.dropPlan(c.shareContext())
		c.giveWayAt = 0
		if verdict := c.makePlan(); verdict.Outcome != 0 {
			return verdict
		}
	}
	for setbacks := 1; ; setbacks++ {
		if !simple {
			if verdict := c.lockParticipants(); verdict.Outcome != 0 {
				return verdict
			}
		}
		busy, lease := c.lockVars()
		var stale *Var
		if busy == nil && lease == nil {
			if !simple {
				if verdict := c.pause(); verdict.Outcome != 0 {
					return verdict
				}
			}
			if busy, stale = c.validate(); busy == nil && stale == nil {
				break
			}
		}
		c.unlock()
		if stale != nil {
			return conflict(stale)
		}
		if verdict := c.backOff(busy, lease, setbacks); verdict.Outcome != 0 {
			return verdict
		}
	}
	if perturb.Fail() {
		c.unlock()
		return conflict(nil)
	}
	if !simple {
		return c.decide()
	}
	c.apply()
	return Verdict{Outcome: Committed}
}

// lockVars returns what is in the way, if anything is.
func (c *Commit) lockVars() (busy *Var, lease *Lease) {
	leased := false
	for i := range c.writes.entries {
		v := c.writes.entries[i].v
		perturb.Point()
		if !v.tryLock() && (!v.spin() || !v.tryLock()) {
			return v, nil
		}
		c.locked++
		leased = leased || v.leased()
	}
	if leased {
		return nil, c.deferTo()
	}
	return nil, nil
}

// validate ticks the clock and returns a read that another commit has locked, or
// one that has changed.
func (c *Commit) validate() (busy, stale *Var) {
	perturb.Point()
	var before uint64
	if c.locked > 0 {
		c.version = tick()
		before = c.version - 2
	} else {
		before = clock.Load()
	}
	for _, tx := range c.members {
		if tx.snapshot == before {
			continue // nothing has committed since
		}
		if busy, stale = c.checkReads(tx); busy != nil || stale != nil {
			break
		}
	}
	return busy, stale
}

func (c *Commit) checkReads(tx *Tx) (busy, stale *Var) {
	for _, v := range tx.reads {
		perturb.Point()
		stamp := v.stamp.Load()
		if stamp&^lockBit > tx.snapshot {
			return nil, v
		}
		if stamp&lockBit != 0 && !c.writes.has(v) {
			return v, nil
		}
	}
	return nil, nil
}

func (c *Commit) backOff(busy *Var, lease *Lease, setbacks int) Verdict {
	tx := c.leader
	var verdict Verdict
	if lease != nil && tx.locksElsewhere {
		return conflict(nil)
	}
	if lease != nil {
		// Each lease runs out, but a chain of overlapping ones need not. Only an
		// age of its own puts the writer ahead of those that are yet to come.
		tx.persist(setbacks)
		verdict = c.awaitLease(lease)
	} else {
		tx.strive(busy, setbacks)
		verdict = tx.awaitUnlock(busy)
	}
	if verdict.Outcome == 0 {
		verdict = tx.Interrupted()
	}
	return c.blame(tx, verdict)
}

func (c *Commit) blame(tx *Tx, verdict Verdict) Verdict {
	if verdict.Outcome == Failed && c.group != nil {
		c.culprit = tx
	}
	return verdict
}

// interrupted returns a verdict if any member's context has ended.
func (c *Commit) interrupted() Verdict {
	for _, tx := range c.members {
		if err := tx.ctx.Err(); err != nil {
			return c.blame(tx, Failure(observe.Cancelled, err))
		}
	}
	return Verdict{}
}

// unlock releases whatever the commit holds, changing nothing.
func (c *Commit) unlock() {
	for ; c.locked > 0; c.locked-- {
		c.writes.entries[c.locked-1].v.unlockUnchanged()
	}
	for _, p := range c.participants {
		p.Unlock()
	}
	c.participants = Truncate(c.participants, 0)
}

func (c *Commit) apply() {
	race.Assert(c.locked == len(c.writes.entries), "a commit applies with every write locked")
	for i := range c.writes.entries {
		w := &c.writes.entries[i]
		w.v.publish(w.value, c.version)
	}
	c.locked, c.stage = 0, applied
}
