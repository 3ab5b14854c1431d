package cells

import (
	"math"
	"sort"

	"github.com/transactors/transactors/internal/depend"
	"github.com/transactors/transactors/internal/park"
	"github.com/transactors/transactors/internal/stm"
)

// sighting is one look into a box: at a cell, or with no cell at its end.
type sighting struct {
	box     Mailbox
	cell    message
	sender  *depend.Descriptor // if it was tentative
	seq     uint64
	nextSeq uint64 // the box's, at the time
	held    bool   // received, and not put back
	refused bool   // by the match of a ReceiveFunc
	closed  bool
	empty   bool // with no cell: nothing at all was queued
	until   int  // if it was received: the length of the log when it was put back
}

func (b *Box[M]) sight(c *cell[M]) sighting {
	return sighting{box: b, cell: c, seq: c.seq, nextSeq: b.nextSeq, held: c.place == held, sender: c.sender}
}

// view is all that an attempt saw of one box, for its Retry to wait on.
//
// It compares states and does not count events. A count would have to include
// put-backs, or miss a message that another held during the look; and then two
// transactions that receive and Retry would wake each other for ever.
type view struct {
	box   Mailbox
	cells map[uint64]message
	// empties lists the looks that found nothing, and heldAt counts at how many of
	// them the attempt held a cell. Any other cell would have changed their answer,
	// even if the attempt saw it at another time.
	empties []int
	heldAt  map[uint64]int
	horizon uint64 // an unseen cell below this would have been seen
	nextSeq uint64 // one from this on is new
	closed  bool
	heir    *stm.Estate // what others put back in the same rollback is no change
}

// viewsOf sorts seen by box. A cell whose sender the attempt's own rollback has
// undone is bound to vanish, which is no change.
func viewsOf(seen []sighting, undone func(sender *depend.Descriptor) bool) map[Mailbox]*view {
	views := make(map[Mailbox]*view)
	for at, s := range seen {
		if s.box == nil {
			continue
		}
		v := views[s.box]
		if v == nil {
			v = &view{box: s.box, cells: make(map[uint64]message), nextSeq: s.nextSeq, closed: true}
			views[s.box] = v
		}
		if s.cell == nil {
			v.horizon, v.closed = math.MaxUint64, v.closed && s.closed
			if s.empty {
				v.empties = append(v.empties, at)
			}
		} else if v.horizon = max(v.horizon, s.seq); !undone(s.sender) {
			v.cells[s.seq] = s.cell
		}
	}
	for at, s := range seen {
		if v := views[s.box]; s.until > 0 && len(v.empties) > 0 {
			if v.heldAt == nil {
				v.heldAt = make(map[uint64]int)
			}
			v.heldAt[s.seq] += sort.SearchInts(v.empties, s.until) - sort.SearchInts(v.empties, at)
		}
	}
	return views
}

func (v *view) Signal() *park.Signal { return v.box.signal() }

func (v *view) Changed() bool { return v.box.differsFrom(v) }

func (b *Box[M]) differsFrom(v *view) bool {
	b.lock()
	defer b.mu.Unlock()
	if b.closed && !v.closed {
		return true
	}
	for seq, c := range v.cells {
		if c.lost(seq) {
			return true
		}
	}
	return b.hasUnseen(v, 0, v.horizon) || b.hasUnseen(v, v.nextSeq, math.MaxUint64)
}

func (b *Box[M]) hasUnseen(v *view, from, below uint64) bool {
	for c := b.oldest(from); c != nil && c.seq < below; c = b.oldest(c.seq + 1) {
		// One that found none might have got this cell, so for it that is a change.
		if v.heir != nil && c.putBackFor == v.heir && v.horizon != math.MaxUint64 {
			continue
		}
		if (v.cells[c.seq] == nil || v.heldAt[c.seq] < len(v.empties)) && (c.sender == nil || !c.sender.Aborted()) {
			return true
		}
	}
	return false
}
