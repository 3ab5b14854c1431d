package history

import (
	"fmt"

	"github.com/transactors/transactors/barrier"
	"github.com/transactors/transactors/rendezvous"
	"github.com/transactors/transactors/tl2"
)

// meeting is a barrier or a rendezvous. Only the second tells a party whom it
// met, so only there does the record show the cluster.
type meeting struct {
	parties    int
	anonymous  bool
	barrier    *barrier.Barrier
	rendezvous *rendezvous.Rendezvous[*event]
}

func drawMeeting(g *generator, _ int) object {
	return &meeting{parties: oneOf(g, 2, 2, 3), anonymous: oneOf(g, false, false, true)}
}

func (m *meeting) String() string {
	if m.anonymous {
		return fmt.Sprint("barrier/", m.parties)
	}
	return fmt.Sprint("rendezvous/", m.parties)
}

func (m *meeting) open(r *run) (err error) {
	if m.anonymous {
		m.barrier, err = barrier.New(r.system, m.parties)
	} else {
		m.rendezvous, err = rendezvous.New[*event](r.system, m.parties)
	}
	return err
}

func (m *meeting) op(*generator) op {
	return op{m.String(), func(a *attempt, tx *tl2.Tx) error {
		defer a.await(m, "a round", func() bool { return m.full(a.run) })()
		if m.anonymous {
			err := m.barrier.Await(tx)
			if err == nil {
				a.record(&event{kind: met, on: m})
			}
			return err
		}
		return a.send(m, func(own *event) error {
			others, err := m.rendezvous.Swap(tx, own)
			for _, other := range others {
				a.receive(m, other)
			}
			return err
		})
	}}
}

func (m *meeting) full(r *run) bool {
	waiting := 0
	for _, a := range r.attempts {
		if a.waiting != nil && a.waiting.on == m {
			waiting++
		}
	}
	return waiting >= m.parties
}

func (m *meeting) step(g *generator) step { return atomically(append(g.ops(0, 3), m.op(g))...) }

func (m *meeting) audit(r *run) {
	passes := 0
	for _, kind := range []eventKind{met, sent} {
		for e := range r.events(kind) {
			if e.on == m && e.committed() {
				passes++
			}
		}
	}
	if passes%m.parties != 0 {
		r.violate("atomic clusters", "%d passes of %v have committed", passes, m)
	}
}

func (*meeting) drain(*run) {}
