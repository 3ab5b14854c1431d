package stm

// Participant is a resource that commits with a transaction; commit.go has the
// order of the calls. An error from any phase rolls everyone back. It is then
// returned by the Run that enlisted the participant, unless it is ErrRerun.
//
// In a cluster, every method but Finish is called on the leader's goroutine.
// No method may panic or call runtime.Goexit: one that runs foreign code, such as
// a driver's, turns that into an error, and in Decide into ErrOutcomeUnknown.
type Participant interface {
	// Lock takes what the commit needs. It may sleep, until its transaction's
	// context ends, since no variable is locked yet.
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
	// committed, and otherwise why not.
	Resolve() error
}

// Enlist adds p to the attempt. A scope's rollback does not remove it: p undoes
// that scope's work through OnUndo.
func (tx *Tx) Enlist(p Participant) { tx.participants, tx.entangled = append(tx.participants, p), true }

func (tx *Tx) finishParticipants(committed bool) {
	for len(tx.participants) > 0 {
		last := len(tx.participants) - 1
		p := tx.participants[last]
		tx.participants = Truncate(tx.participants, last)
		p.Finish(committed)
	}
}
