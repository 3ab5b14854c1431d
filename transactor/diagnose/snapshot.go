// Package diagnose explains a running process: who is parked on what, who depends
// on whom, and how its transactions have fared.
//
// [TakeSnapshot] and [Handler] need nothing enabled beforehand. A [Collector] counts from
// when it is made. Transactions belong to no system, so all three see those of the
// whole process; the system they are given, which may be nil, adds its transactors.
package diagnose

import (
	"cmp"
	"slices"

	"github.com/transactors/transactors/internal/cells"
	"github.com/transactors/transactors/internal/depend"
	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/transactor"
)

// Snapshot is a picture of the waits in a process. It is exact for whatever is
// stuck; transactions that are moving are each seen at a moment of their own.
type Snapshot struct {
	// Transactions has those that are parked, and those joined to one of them by
	// dependencies, in order of name.
	Transactions []Transaction
	Transactors  []transactor.Info
}

// Transaction is one transaction in a [Snapshot].
type Transaction struct {
	ID        int      // its place in the snapshot, from 1, since names may repeat
	Name      string   // its transactor's, or from tl2.WithName, or ""
	ParkedOn  string   // for people to read; "" if it is running
	Inside    []string // the services it is parked in, innermost last
	DependsOn []int    // the IDs of the senders of its tentative messages, ascending
}

type entry struct {
	Transaction
	senders []*depend.Descriptor
	walked  bool
}

// TakeSnapshot returns a snapshot. It waits for no transaction's body and no commit.
func TakeSnapshot(system *transactor.System) Snapshot {
	var entries []*entry
	known := make(map[*depend.Descriptor]*entry)
	entryOf := func(d *depend.Descriptor) *entry {
		e := known[d]
		if e == nil {
			e = new(entry)
			entries = append(entries, e)
			if d != nil {
				known[d] = e
			}
		}
		return e
	}
	for _, s := range stm.Sleepers(cells.DescriptorOf) {
		e := entryOf(s.Peer)
		e.Name, e.ParkedOn, e.Inside = observe.Name(s.Context), s.On, s.Inside
		if s.Peer != nil && !e.walked {
			for _, node := range s.Peer.Connected() {
				other := entryOf(node.Descriptor)
				other.Name, other.senders, other.walked = node.Name, node.Senders, true
			}
		}
	}
	slices.SortStableFunc(entries, func(a, b *entry) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ParkedOn, b.ParkedOn))
	})
	for i, e := range entries {
		e.ID = i + 1
	}
	snapshot := Snapshot{Transactors: system.Transactors()}
	for _, e := range entries {
		for _, sender := range e.senders {
			e.DependsOn = append(e.DependsOn, known[sender].ID)
		}
		slices.Sort(e.DependsOn)
		e.DependsOn = slices.Compact(e.DependsOn)
		snapshot.Transactions = append(snapshot.Transactions, e.Transaction)
	}
	return snapshot
}
