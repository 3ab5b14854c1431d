package depend

import (
	"slices"
	"time"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/perturb"
	"github.com/transactors/transactors/internal/race"
	"github.com/transactors/transactors/internal/stm"
)

// A transaction that reaches its end terminates its descriptor and parks. The
// search claims a cluster under the domain's lock, so there is one claim however
// many members could have found it, and a cancellation comes wholly before it or
// wholly after. The leader then runs package stm's pipeline over all the members,
// without the lock, and settles them under it. That resumes the searches that
// were waiting on the cluster, which may claim further ones.

// Commit is called by d's own transaction at the end of its body. scratch is
// room for a list of transactions, which it leaves empty.
func (d *Descriptor) Commit(tx *stm.Tx, scratch *[]*stm.Tx) stm.Verdict {
	mu := d.lock()
	if !d.final() {
		d.terminate()
	}
	mu.Unlock()
	var interruption stm.Verdict
	for {
		perturb.Point()
		switch state := d.state.Load(); {
		case state == leading:
			d.lead(tx, scratch)
		case state >= committed:
			return d.outcome(tx)
		case interruption.Outcome == 0:
			if interruption = tx.Park(d, nil); interruption.Outcome != 0 {
				d.withdraw(interruption)
			}
		case state == inDoubt:
			return tx.Detach(func() stm.Verdict {
				for !d.final() {
					tx.ParkFirmly()
				}
				return d.outcome(tx)
			})
		default:
			tx.ParkFirmly()
		}
	}
}

func (d *Descriptor) outcome(tx *stm.Tx) stm.Verdict {
	switch {
	case d.Committed():
		return stm.Verdict{Outcome: stm.Committed}
	case d.verdict != nil:
		return *d.verdict
	default:
		verdict, _ := tx.Doomed()
		return verdict
	}
}

// withdraw aborts d if it has not been claimed. If it has, only the leader may,
// so it asks the leader to stop waiting for locks.
func (d *Descriptor) withdraw(why stm.Verdict) {
	defer d.lock().Unlock()
	switch d.state.Load() {
	case terminated:
		d.verdict = &why
		abortAll([]*Descriptor{d}, why.Lost, nil)
	case claimed:
		d.leader.tx.Doom(observe.Dependency, false)
	}
}

// lead commits the cluster that d stands for. Claimed members do not change, so
// it reads them without the lock.
func (d *Descriptor) lead(tx *stm.Tx, scratch *[]*stm.Tx) {
	var start time.Time
	if observe.On() {
		start = time.Now()
	}
	members := *scratch
	for m := d.closed.head; m != nil; m = m.next {
		members = append(members, m.tx)
	}
	stm.AddFootprints(members)
	var verdict stm.Verdict
	var culprit *stm.Tx
	if cycle := serialOrder(members); cycle != nil {
		verdict = unordered(members, cycle)
	} else {
		verdict, culprit = tx.Lead(members, d)
	}
	if verdict.Outcome == stm.InDoubt {
		*scratch = nil
		d.doubt(tx, members, start)
		return
	}
	d.settle(members, verdict, culprit, start)
	*scratch = members
	stm.Recycle(scratch)
}

// doubt leaves the commit to a goroutine of its own, so that every member can
// return when its context ends.
func (d *Descriptor) doubt(tx *stm.Tx, members []*stm.Tx, start time.Time) {
	mu := d.lock()
	for m := d.closed.head; m != nil; m = m.next {
		m.state.Store(inDoubt)
		m.tx.Wake()
	}
	mu.Unlock()
	go func() {
		verdict, culprit := tx.Resolve()
		d.settle(members, verdict, culprit, start)
	}()
}

func (d *Descriptor) settle(members []*stm.Tx, verdict stm.Verdict, culprit *stm.Tx, start time.Time) {
	defer d.lock().Unlock()
	if verdict.Outcome != stm.Committed {
		d.abortCluster(verdict, culprit)
		return
	}
	if !start.IsZero() {
		event := observe.Event{Kind: observe.Clustered, Who: d.tx.Name(), Took: time.Since(start) - d.tx.ParticipantTime()}
		for _, tx := range members {
			event.Members = append(event.Members, tx.Name())
		}
		observe.Emit(event)
	}
	d.commitCluster()
}

func (d *Descriptor) commitCluster() {
	for m := d.closed.head; m != nil; m = m.next {
		m.dropEdges()
	}
	// A search resumed now could run into another that still waits on this
	// cluster, so first cut them all loose.
	var room [4]*Descriptor
	loose := room[:0]
	for m := d.closed.head; m != nil; m = m.next {
		for m.dependants != nil {
			waiting := m.dependants.from.find()
			m.dependants.unlink()
			if waiting.waitsOn == m {
				waiting.waitsOn = nil
				loose = append(loose, waiting)
			}
		}
	}
	for m := d.closed.head; m != nil; {
		next, tx := m.next, m.tx
		awake := m.state.Load() == leading
		if m.finish(committed); !awake {
			tx.Wake()
		}
		m = next
	}
	for _, c := range loose {
		race.Assert(c.mergedInto == nil, "the top of a path is merged into no other")
		if c.resume(); c.state.Load() == leading {
			c.tx.Wake()
		}
	}
}

// abortCluster gives verdict to the culprit and those it works for, and has the
// other members run again. With no culprit, verdict is for everyone.
func (d *Descriptor) abortCluster(verdict stm.Verdict, culprit *stm.Tx) {
	others := &verdict
	if culprit != nil {
		others = &stm.Verdict{Outcome: stm.Rerun, Cause: observe.Dependency}
	}
	var members []*Descriptor
	for m := d.closed.head; m != nil; m = m.next {
		m.verdict, members = others, append(members, m)
	}
	if at := slices.IndexFunc(members, func(m *Descriptor) bool { return m.tx == culprit }); at >= 0 {
		members[at].verdict = &verdict
		// A cancelled context is the culprit's own affair.
		for m := members[at].principal; m != nil && m.leader == d && verdict.Cause != observe.Cancelled; m = m.principal {
			m.verdict = &verdict
		}
	}
	abortAll(members, verdict.Lost, nil)
}
