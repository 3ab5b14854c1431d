package cells

import "github.com/transactors/transactors/internal/park"

// room is what a Retry after ErrFull waits on: fewer of other senders' cells. The
// room that its own rollback makes must not wake it.
type room[M any] struct {
	box    *Box[M]
	others int
}

// roomFor needs the box's lock.
func (b *Box[M]) roomFor(l *Ledger) room[M] {
	others := b.occupied()
	for _, c := range l.sent {
		if !b.stableOnly && c.queuedIn(b) {
			others--
		}
	}
	for _, s := range l.seen {
		if s.held && s.box == Mailbox(b) && s.sender != l.desc {
			others++
		}
	}
	return room[M]{b, others}
}

func (r room[M]) Signal() *park.Signal { return &r.box.changed }

func (r room[M]) Changed() bool {
	r.box.lock()
	defer r.box.mu.Unlock()
	return r.box.closed || r.box.occupied() < r.others
}
