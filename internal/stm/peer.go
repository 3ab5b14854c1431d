package stm

// Peer ties an attempt to other transactions, and takes over its commit. Every
// attempt that has one ends in exactly one call of Confirm or Abort, after which
// the Peer may be attached again.
type Peer interface {
	// Mark returns the point that Rewind goes back to. The zero PeerMark is the start.
	Mark() PeerMark
	Rewind(PeerMark)
	// Commit is called at the end of the body, and returns when there is a verdict.
	Commit() Verdict
	Confirm()
	Abort(Verdict)
	// Relations is Tx.Relations.
	Relations() (senders, dependants map[*Tx]bool)
}

// PeerMark is the length of each of a Peer's logs.
type PeerMark struct{ Sent, Seen, Edges int }

// Peer returns the attempt's Peer, or nil.
func (tx *Tx) Peer() Peer { return tx.peer }

// Attach gives the attempt a Peer: the one it last had, or else a fresh one.
func (tx *Tx) Attach(fresh func(*Tx) Peer) Peer {
	tx.RefuseView()
	if tx.sparePeer == nil {
		tx.sparePeer = fresh(tx)
	}
	tx.peer, tx.entangled = tx.sparePeer, true
	return tx.peer
}

func (tx *Tx) dropPeer() Peer {
	peer := tx.peer
	if peer != nil {
		tx.peer = nil
	}
	return peer
}

// deadlockLimit is how many attempts of one Run may end in a way that no
// schedule would have avoided before it returns ErrConflict.
const deadlockLimit = 8

// CountDeadlock counts one such attempt, and reports whether it was the last.
func (tx *Tx) CountDeadlock() bool {
	return tx.deadlocks.Add(1) >= deadlockLimit
}
