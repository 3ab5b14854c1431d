package stm

import (
	"context"
	"fmt"
)

// Participant is a resource that commits with a transaction; commit.go has the
// order of the calls. An error from any phase rolls everyone back. It is then
// returned by the Run that enlisted the participant, unless it is ErrRerun.
//
// In a cluster, every method but Finish is called on the leader's goroutine.
// No method may panic or call runtime.Goexit: one that runs foreign code, such as
// a driver's, turns that into an error, and in Decide into ErrOutcomeUnknown.
// A method that sleeps does so until Tx.CommitContext ends.
//
// A participant may also be any of the kinds below.
type Participant interface {
	// Lock takes what the commit needs. It may sleep, since no variable is locked
	// yet; if so it must be Ranked.
	Lock() error
	// Unlock undoes Lock when the commit backs off or fails.
	Unlock()
	// Validate checks that what was read is still current.
	Validate() error
	// Prepare promises that Apply will work.
	Prepare() error
	// Apply publishes the changes and releases what Lock took.
	Apply()
	// Finish is the last call of every attempt, after the variables are
	// published or the scopes undone.
	Finish(committed bool)
}

// Decider is a Participant that cannot promise: its own commit is the decision.
// It gets Decide in place of Prepare, after everyone else has prepared.
type Decider interface {
	Participant
	// Decide commits. An error that wraps ErrOutcomeUnknown says that it may have.
	Decide() error
	// Resolve finds out, however long that takes. It returns nil if Decide
	// committed, and otherwise why not; or ErrOutcomeUnknown if it has been closed.
	Resolve() error
}

// Abstainer is a Decider that does not always need to be one: it may only have
// read, or be able to prepare. When it abstains it is a plain Participant.
type Abstainer interface{ Abstains() bool }

// Planner is told who is in the commit before anyone is asked to lock or abstain.
type Planner interface {
	Plan(all []Participant) error
}

// Ranked participants are locked in order of rank, which must be the same in every
// process that shares them.
type Ranked interface{ Rank() string }

// Sharer is a Participant whose resource several members of a cluster may use.
type Sharer interface {
	// Footprint lists what it has read or written, for the serial order. Keys must
	// be comparable.
	Footprint(visit func(key fmt.Stringer, written bool))
	// Absorb reports whether other is of the same resource. If so, the Sharer acts
	// for both in the commit's phases, and other gets only its Finish.
	Absorb(other Participant) bool
}

// Snapshotter is a Participant that reads at a snapshot of its own.
type Snapshotter interface {
	// Advance moves it to the present, or returns ErrRerun if a read is stale.
	Advance() error
	// Watch adds what it has read to what a Retry waits on.
	Watch()
}

// Decides reports whether p is the one to decide its commit.
func Decides(p Participant) bool {
	_, decider := p.(Decider)
	abstainer, mayAbstain := p.(Abstainer)
	return decider && (!mayAbstain || !abstainer.Abstains())
}

// Enlist adds p to the attempt. A scope's rollback does not remove it: p undoes
// that scope's work through OnUndo.
func (tx *Tx) Enlist(p Participant) {
	tx.RefuseView()
	tx.participants, tx.entangled = append(tx.participants, p), true
}

// Participants returns those enlisted in the attempt.
func (tx *Tx) Participants() []Participant { return tx.participants }

// CommitContext ends when the context of any member of the commit does.
func (tx *Tx) CommitContext() context.Context {
	if tx.commit.shared != nil {
		return tx.commit.shared
	}
	return tx.ctx
}

// MayWait returns an error in a handler that runs under a commit's locks, where to
// wait for a store could be to wait for that commit.
func MayWait() error {
	if calledUnderLocks() {
		return errStoreUnderLocks
	}
	return nil
}

// AwaitCommit waits, if it may, for another commit to close done.
func AwaitCommit(ctx context.Context, done <-chan struct{}) error {
	if err := MayWait(); err != nil {
		return err
	}
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Rerunning tells Finish that nothing of this attempt reaches the caller.
func (tx *Tx) Rerunning() bool { return tx.commit.rerunning }

// Undecided tells Finish that the decider gave up without finding out.
func (tx *Tx) Undecided() bool { return tx.commit.undecided }

// ScopeID identifies the innermost open scope within the attempt, and is 0 for none.
func (tx *Tx) ScopeID() uint32 { return tx.scope }

func (tx *Tx) finishParticipants(committed bool) {
	for len(tx.participants) > 0 {
		last := len(tx.participants) - 1
		p := tx.participants[last]
		tx.participants = Truncate(tx.participants, last)
		p.Finish(committed)
	}
}

func (tx *Tx) watchParticipants() {
	for _, p := range tx.participants {
		if s, ok := p.(Snapshotter); ok {
			s.Watch()
		}
	}
}

func (tx *Tx) advanceParticipants() {
	for _, p := range tx.participants {
		if s, ok := p.(Snapshotter); ok {
			if err := s.Advance(); err != nil {
				tx.Unwind(refusal(err))
			}
		}
	}
}

// AddFootprints makes what the members' Sharers touched count in their serial
// order, by having each member read or write a variable that stands for it.
func AddFootprints(members []*Tx) {
	var all standIns
	for _, tx := range members {
		for _, p := range tx.participants {
			if sharer, ok := p.(Sharer); ok && len(members) > 1 {
				if all == nil {
					all = standIns{}
				}
				all.add(tx, sharer)
			}
		}
	}
}

type standIns map[fmt.Stringer]*Var

// add is apart because its closure would make every cluster allocate, with or without a Sharer.
func (s standIns) add(tx *Tx, sharer Sharer) {
	sharer.Footprint(func(key fmt.Stringer, written bool) {
		v := s[key]
		if v == nil {
			v = new(Var)
			v.Init(Value{}, key.String())
			s[key] = v
		}
		if tx.reads = append(tx.reads, v); written {
			tx.writes.put(v, Value{}, 0)
		}
	})
}
