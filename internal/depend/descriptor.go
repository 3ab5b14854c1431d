// Package depend is the machinery behind package cluster: descriptors, the
// dependency graph, the search for clusters and their collective commit.
//
// Read descriptor.go for the states, search.go for how a cluster is found, and
// commit.go for how it is committed.
package depend

import (
	"sync/atomic"

	"github.com/transactors/transactors/internal/stm"
)

// A descriptor's states:
//
//	running -> terminated -> claimed or leading -> committed
//	   |            |                |
//	   +------------+----------------+-----------> aborted
//
// A cluster is claimed whole, with one member leading. From then on only the
// leader can abort a member.
const (
	running uint32 = iota
	terminated
	claimed
	leading
	inDoubt // claimed, and the decider has not answered
	committed
	aborted
)

// Descriptor is one attempt's node in the dependency graph.
//
// Invariants, whenever the domain's lock is free:
//   - whoever depends on an aborted descriptor is aborted too;
//   - no edge leads to or from a committed or aborted one, so it keeps no other
//     alive but the few on the way to its domain's root, or deferring there.
//
// Aborts are spread at once, under the lock, and not by each goroutine as it
// wakes. Otherwise the first to run again could receive from one that does not
// yet know it is doomed, and the abort would chase round a ring for ever.
type Descriptor struct {
	state        atomic.Uint32 // written under the domain's lock
	heir, estate atomic.Pointer[stm.Estate]
	domain

	// The domain's lock guards the rest. Once state is final, verdict is fixed.
	tx         *stm.Tx
	edges      *edge // to its senders, newest first
	dependants *edge // from its receivers
	leader     *Descriptor
	principal  *Descriptor // see AnswerToSender
	verdict    *stm.Verdict
	component

	first edge // most descriptors need just one
}

// New returns the descriptor of tx's current attempt.
func New(tx *stm.Tx) *Descriptor { return &Descriptor{tx: tx} }

func (d *Descriptor) String() string { return "the transactions it depends on" }

func (d *Descriptor) final() bool { return d.state.Load() >= committed }

// Committed reports whether d has committed, with all its writes visible.
func (d *Descriptor) Committed() bool { return d.state.Load() == committed }

// finish makes d final and lets go of everything. After it, d's transaction may
// move on at any moment.
func (d *Descriptor) finish(state uint32) {
	d.tx, d.leader, d.principal = nil, nil, nil
	d.component = component{}
	d.state.Store(state)
}
