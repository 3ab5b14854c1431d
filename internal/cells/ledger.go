package cells

import (
	"slices"

	"github.com/transactors/transactors/internal/depend"
	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/perturb"
	"github.com/transactors/transactors/internal/stm"
)

// Ledger is what an attempt has sent and received. It is the attempt's stm.Peer,
// and belongs to its goroutine.
type Ledger struct {
	tx      *stm.Tx
	desc    *depend.Descriptor // nil until it sends, or receives a tentative message
	edges   int
	sent    []message
	seen    []sighting  // not cut back with a scope, because Retry needs them all
	estate  *stm.Estate // set once it has undone the receive of a tentative message
	scratch []*stm.Tx

	putBackAt int // the length of seen at the last put-back
}

func ledgerOf(tx *stm.Tx) *Ledger {
	peer := tx.Peer()
	if peer == nil {
		peer = tx.Attach(func(tx *stm.Tx) stm.Peer { return &Ledger{tx: tx} })
	}
	l, _ := peer.(*Ledger)
	return l
}

func (l *Ledger) descriptor() *depend.Descriptor {
	if l.desc == nil {
		l.desc = depend.New(l.tx)
	}
	return l.desc
}

func (l *Ledger) dependOn(sender *depend.Descriptor) (alive bool) {
	alive, added := l.descriptor().DependOn(sender)
	if added {
		l.edges++
	}
	return alive
}

// pollWindow is how far back sawEnd looks for a repeat. It keeps a loop that
// polls a few boxes from growing the log.
const pollWindow = 16

// sawEnd notes a look that found nothing. An earlier one says no less,
// unless something has been put back since.
func (l *Ledger) sawEnd(s sighting) {
	recent := l.seen[max(l.putBackAt, len(l.seen)-pollWindow):]
	if !slices.ContainsFunc(recent, func(r sighting) bool { return r.box == s.box && r.cell == nil && r.empty == s.empty }) {
		l.seen = append(l.seen, s)
	}
}

// AnswerToSender is depend's, for the tentative message that tx last received.
func AnswerToSender(tx *stm.Tx) {
	if d := ledgerOf(tx).desc; d != nil {
		d.AnswerToSender()
	}
}

// Mark implements stm.Peer.
func (l *Ledger) Mark() stm.PeerMark {
	return stm.PeerMark{Sent: len(l.sent), Seen: len(l.seen), Edges: l.edges}
}

// Rewind implements stm.Peer. The receives go first: a withdrawn send dooms its
// receiver, and would doom this transaction too if it still held the reply.
func (l *Ledger) Rewind(m stm.PeerMark) {
	l.putBack(m.Seen)
	if l.edges > m.Edges {
		l.desc.Drop(l.edges - m.Edges)
		l.edges, l.estate = m.Edges, l.tx.Estate()
		l.desc.SetEstate(l.estate)
	}
	l.withdraw(m.Sent)
}

// putBack goes oldest first, so that another receiver gets them in order.
func (l *Ledger) putBack(from int) {
	for i := from; i < len(l.seen); i++ {
		if s := &l.seen[i]; s.held {
			s.held, s.until, l.putBackAt = false, len(l.seen), len(l.seen)
			s.cell.putBack(s.seq, l.desc.Heir())
		}
	}
}

func (l *Ledger) withdraw(from int) {
	for _, c := range slices.Backward(l.sent[from:]) {
		c.withdraw(l.tx, l.estate)
	}
	l.sent = stm.Truncate(l.sent, from)
}

// Commit implements stm.Peer.
func (l *Ledger) Commit() stm.Verdict {
	if l.desc == nil {
		return l.tx.CommitAlone()
	}
	return l.desc.Commit(l.tx, &l.scratch)
}

// Relations implements stm.Peer.
func (l *Ledger) Relations() (senders, dependants map[*stm.Tx]bool) { return l.desc.Relations() }

// Confirm implements stm.Peer.
func (l *Ledger) Confirm() {
	perturb.Point()
	for _, c := range l.sent {
		c.confirm()
	}
	for i := range l.seen {
		if s := &l.seen[i]; s.held {
			s.cell.consume()
		}
	}
	l.reset()
}

// Abort implements stm.Peer.
func (l *Ledger) Abort(verdict stm.Verdict) {
	retry := verdict.Cause == observe.Retry
	if retry && l.edges > 0 {
		l.estate = l.tx.Estate()
	}
	if retry && l.desc != nil {
		l.desc.Abort(false, l.estate)
	} else if l.desc != nil {
		l.desc.Abort(verdict.Lost, nil)
	}
	l.putBack(0)
	l.withdraw(0)
	if heir := l.desc.Heir(); heir != nil && heir != l.estate {
		// That a sender who went down with it sends again is nothing new to the heir.
		for i := range l.seen {
			if s := &l.seen[i]; s.sender.UndoneFor(heir) {
				*s = sighting{} // not deleted, since until counts places
			}
		}
		l.watch(l.seen)
		l.tx.Bequeath(heir)
	} else if retry {
		l.watch(l.seen)
	}
	l.reset()
}

// watch adds seen to what the transaction's Retry would wait on.
func (l *Ledger) watch(seen []sighting) {
	undone := func(sender *depend.Descriptor) bool {
		return sender != nil && (sender == l.desc || sender.UndoneFor(l.estate))
	}
	for _, v := range viewsOf(seen, undone) {
		v.heir = l.desc.Heir()
		l.tx.Watch(v)
	}
}

func (l *Ledger) reset() {
	l.desc, l.edges, l.estate, l.putBackAt = nil, 0, nil, 0
	stm.Recycle(&l.sent)
	stm.Recycle(&l.seen)
}

// Attempt returns a value that identifies tx's current attempt.
func Attempt(tx *stm.Tx) *depend.Descriptor { return ledgerOf(tx).descriptor() }
