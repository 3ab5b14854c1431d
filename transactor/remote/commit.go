package remote

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/transactors/transactors/internal/stm"
)

// The commit is package stm's pipeline, over all the nodes. The branches that have changes lock,
// one after another in order of node, so that two commits cannot each wait for the other. Then
// this node locks and validates. Then all branches at once validate and prepare, which is their
// vote; one that has only read is finished by that. If any has changes, the bucket decides.

// ackLeases is how many leases a coordinator waits for its branches to acknowledge an outcome.
// After that it leaves the record for good: a node that restarts may have a database to recover.
const ackLeases = 10

type commit struct {
	absorbed []*coordinator // the other members of its cluster that made remote calls
	begun    bool
	decides  bool
	decision *decision
	tickets  int
	proposed bool // the bucket may say commit
	known    bool // what it says
	applied  bool
}

var (
	_ stm.Decider     = (*coordinator)(nil)
	_ stm.Sharer      = (*coordinator)(nil)
	_ stm.Snapshotter = (*coordinator)(nil)
	_ stm.Recorder    = (*coordinator)(nil)
)

// Rank implements stm.Ranked. It comes after databases, which have none: they may wait for a
// transaction that waits for a variable, here or elsewhere. It comes before stores.
func (*coordinator) Rank() string { return "remote" }

// Footprint implements stm.Sharer. What a branch touched is known only to its node.
func (*coordinator) Footprint(func(fmt.Stringer, bool)) {}

// Absorb implements stm.Sharer.
func (c *coordinator) Absorb(other stm.Participant) bool {
	o, ok := other.(*coordinator)
	if ok = ok && o.node.bucket.id == c.node.bucket.id; ok {
		c.absorbed = append(c.absorbed, o)
		c.links, o.links, c.lost = append(c.links, o.links...), nil, errors.Join(c.lost, o.lost)
	}
	return ok
}

// Abstains implements stm.Abstainer.
func (c *coordinator) Abstains() bool {
	if !c.begun {
		c.decides = slices.ContainsFunc(c.links, func(l *link) bool { return l.changes })
	}
	return !c.decides
}

func (c *coordinator) decisionID() decisionID {
	if c.decision == nil {
		c.decision = c.node.newDecision()
	}
	return c.decision.id
}

// Name implements stm.Namer.
func (c *coordinator) Name(t *stm.Ticket) error { return nameTicket(t, c.decisionID(), 0, c.tickets) }

// Record implements stm.Recorder.
func (c *coordinator) Record(stm.Ticket) (stm.Arbiter, error) {
	c.tickets++
	c.decision.users.Add(1)
	return arbiter{c.node.bucket, c.decision.release}, nil
}

// Lock implements stm.Participant.
func (c *coordinator) Lock() error {
	const mostBranches = 0xff
	switch {
	case c.lost != nil:
		return c.lost
	case c.begun: // the commit backed off, which ended the branches
		return stm.ErrRerun
	case len(c.links) > mostBranches:
		return fmt.Errorf("remote: a transaction has %d branches, and the limit is %d", len(c.links), mostBranches)
	}
	c.Abstains()
	c.begun = true
	slices.SortFunc(c.links, func(a, b *link) int { return strings.Compare(a.subject, b.subject) })
	var ordinal uint8 // of those that lock: the first holds nothing elsewhere, so it may wait for a lease
	for _, l := range c.links {
		if l.changes {
			ordinal++
			id := c.decisionID()
			l.send(message{Kind: kindLock, Decision: hex.EncodeToString(id[:]), Ordinal: ordinal})
			if _, err := c.awaitOK(l); err != nil {
				return err
			}
		}
	}
	return nil
}

// awaitOK reports whether its error is the branch's own, such as a veto.
func (c *coordinator) awaitOK(l *link) (refused bool, err error) {
	reply, err := l.await(c.tx.CommitContext())
	switch {
	case err != nil:
		return false, err
	case reply.Kind == kindOK:
		return false, nil
	case reply.Kind == kindGone:
		return false, c.judgeLoss(l, reply.Why)
	}
	return true, reply.failure()
}

// judgeLoss runs the transaction again, unless it keeps losing a branch in a way that may never end.
func (c *coordinator) judgeLoss(l *link, why reason) error {
	// Two members' branches on one node are strangers there, and may refuse each other for ever.
	twins := slices.ContainsFunc(c.links, func(o *link) bool { return o != l && o.subject == l.subject })
	if why == whyStale || why == whyMoved || why != whyLate && !twins {
		return stm.ErrRerun
	}
	enough := c.tx.CountDeadlock()
	for _, o := range c.absorbed {
		enough = o.tx.CountDeadlock() || enough
	}
	switch {
	case !enough:
		return stm.ErrRerun
	case twins:
		return fmt.Errorf("%w: they must commit together, but their calls to %v keep conflicting; "+
			"let only one of them call it, or use Call in place of Request", stm.ErrConflict, l)
	}
	return fmt.Errorf("%w: again and again, %v could not get its locks within a quarter of its lease", ErrUnavailable, l)
}

// Unlock implements stm.Participant.
func (c *coordinator) Unlock() {
	if !c.proposed {
		for _, l := range c.links {
			l.abort()
		}
	}
}

// Validate implements stm.Participant. A veto counts only if no other branch's reads were stale.
func (c *coordinator) Validate() (veto error) {
	for _, l := range c.links {
		l.send(message{Kind: kindVote})
	}
	for _, l := range c.links {
		switch refused, err := c.awaitOK(l); {
		case refused:
			veto = cmp.Or(veto, err)
		case err != nil:
			return err
		default:
			l.stopped = !l.changes
		}
	}
	return veto
}

// Prepare implements stm.Participant, when no branch has changes.
func (*coordinator) Prepare() error { return nil }

// Decide implements stm.Decider.
func (c *coordinator) Decide() error {
	b := c.node.bucket
	if !c.node.work.Hold() { // until Finish: to close now would leave this node's share behind
		return ErrClosed
	}
	c.proposed = true
	c.decision.written.Store(true)
	var outcome string
	err := b.once(c.node.ctx, func(ctx context.Context) (err error) {
		outcome, err = b.settle(ctx, c.decision.id.key(), outcomeCommit)
		return err
	})
	if err != nil {
		return fmt.Errorf("%w: %w", stm.ErrOutcomeUnknown, err)
	}
	if c.known = true; outcome != outcomeCommit {
		return stm.ErrRerun
	}
	return nil
}

// Resolve implements stm.Decider.
func (c *coordinator) Resolve() error {
	committed, err := c.node.bucket.decide(c.node.ctx, c.decision.id, outcomeCommit)
	if err != nil {
		return fmt.Errorf("%w: %w before NATS answered", stm.ErrOutcomeUnknown, ErrClosed)
	}
	if c.known = true; !committed {
		return fmt.Errorf("%w: a branch gave up on the commit while NATS could not be reached", ErrUnavailable)
	}
	return nil
}

// Apply implements stm.Participant.
func (c *coordinator) Apply() { c.announce(kindCommit) }

func (c *coordinator) announce(outcome kind) {
	c.applied = true
	for _, l := range c.links {
		if !l.stopped {
			l.send(message{Kind: outcome})
		}
	}
}

// Finish implements stm.Participant. The caller need not wait for the branches: they keep their
// locks until they have carried out the outcome.
func (c *coordinator) Finish(committed bool) {
	d := c.decision
	if !c.proposed {
		c.Unlock()
		if d != nil {
			d.users.Store(1) // nothing that it prepared here will ask
			d.release()
		}
		return
	}
	if !committed {
		d.users.Store(1)
		d.needed.Store(c.tickets > 0 || !c.known) // a rollback of theirs says nothing when it is done
	}
	if c.known && !c.applied {
		c.announce(kindAbort)
	}
	links, known, work := c.links, c.known, c.node.work
	go func() {
		defer work.Release()
		// All at once: a branch that has missed the outcome must not wait for one that is dead.
		var all sync.WaitGroup
		for _, l := range links {
			all.Go(func() {
				defer l.drop()
				if !l.stopped && (!known || !l.awaitDone()) {
					d.needed.Store(true)
				}
			})
		}
		all.Wait()
		d.release()
	}()
}

// awaitDone reports whether the branch has said that it needs the record of the outcome no more.
func (l *link) awaitDone() bool {
	for range ackLeases {
		if reply, err := l.await(l.node.ctx); !errors.Is(err, ErrUnavailable) {
			return err == nil && reply.Kind == kindDone
		}
	}
	return false
}
