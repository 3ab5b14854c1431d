package cells

import (
	"slices"
	"strings"
	"time"

	"github.com/transactors/transactors/internal/park"
	"github.com/transactors/transactors/internal/stm"
)

// Mailbox is a Box of any type.
type Mailbox interface {
	String() string
	signal() *park.Signal
	differsFrom(*view) bool
}

func (b *Box[M]) signal() *park.Signal { return &b.changed }

// Await calls poll, and again after every change to one of boxes, until it
// returns true. It returns false if timeout, which may be nil, fires first.
//
// Every such waiter is woken by every change, since nothing says which of them
// can use it.
func Await(tx *stm.Tx, boxes []Mailbox, timeout *time.Duration, poll func() bool) bool {
	if poll() {
		return true
	}
	var expiry <-chan time.Time
	var deadline time.Time
	if timeout != nil {
		deadline = time.Now().Add(*timeout)
		timer := time.NewTimer(*timeout)
		defer timer.Stop()
		expiry = timer.C
	}
	waiters := make([]park.Waiter, len(boxes))
	for i, b := range boxes {
		waiters[i].Parker = tx.Waiter().Parker
		b.signal().Join(&waiters[i])
	}
	defer func() {
		for i, b := range boxes {
			b.signal().Leave(&waiters[i])
		}
	}()
	for {
		// poll may park for another reason and use up a wake-up meant for here.
		parks := tx.Parks()
		if poll() {
			return true
		}
		if timeout != nil && !time.Now().Before(deadline) {
			return false
		}
		if parks != tx.Parks() {
			continue
		}
		if verdict := tx.Park(anyOf(boxes), expiry); verdict.Outcome != 0 {
			tx.Unwind(verdict)
		}
	}
}

type anyOf []Mailbox

func (boxes anyOf) String() string {
	names := make([]string, len(boxes))
	for i, b := range boxes {
		names[i] = b.String()
	}
	return strings.Join(names, " or ")
}

// ReceiveFunc is Receive for the oldest message that match accepts.
func (b *Box[M]) ReceiveFunc(tx *stm.Tx, match func(M) bool) (msg M, err error) {
	if err := tx.Usable(); err != nil {
		return msg, err
	}
	s := scan[M]{box: b, ledger: ledgerOf(tx), match: match, pruneAt: firstPrune}
	s.base = len(s.ledger.seen)
	Await(tx, []Mailbox{b}, nil, func() (found bool) {
		msg, found, err = s.advance(tx)
		return found || err != nil
	})
	return msg, err
}

// scan offers each queued message to match once.
type scan[M any] struct {
	box      *Box[M]
	ledger   *Ledger
	match    func(M) bool
	from     uint64 // every older cell was refused, or was held when the scan passed it
	putBacks uint64
	refused  map[uint64]struct{}
	base     int // the length of the ledger's seen when the scan began
	pruneAt  int // how many sightings from base on make it prune
}

const firstPrune = 64

// prune forgets refused messages that are gone, and all but the first sight of
// the box's end. Otherwise a long wait would keep every message that passed it by.
// It needs the box's lock. No scope's mark lies beyond base, so none is upset.
func (s *scan[M]) prune() {
	l := s.ledger
	ended := false
	kept := slices.DeleteFunc(l.seen[s.base:], func(seen sighting) (drop bool) {
		switch {
		case seen.box != Mailbox(s.box):
		case seen.cell == nil:
			drop, ended = ended, true
		case seen.refused && seen.cell.lost(seen.seq):
			delete(s.refused, seen.seq)
			drop = true
		}
		return drop
	})
	l.seen = l.seen[:s.base+len(kept)]
	s.pruneAt = max(firstPrune, 2*len(kept))
}

// advance returns the first match among the cells not yet offered. match runs
// without the lock: it is the user's code, and may panic, wait, or use the box.
func (s *scan[M]) advance(tx *stm.Tx) (none M, found bool, err error) {
	b := s.box
	b.lock()
	for {
		if s.putBacks != b.putBacks {
			s.putBacks, s.from = b.putBacks, 0
		}
		c := b.oldest(s.from)
		if c == nil {
			return none, false, b.foundNone(s.ledger, false)
		}
		seq, msg := c.seq, c.msg
		s.from = seq + 1
		if _, refused := s.refused[seq]; refused {
			continue
		}
		if len(s.ledger.seen)-s.base >= s.pruneAt {
			s.prune()
		}
		at := len(s.ledger.seen)
		s.ledger.seen = append(s.ledger.seen, b.sight(c))
		b.mu.Unlock()
		matched := s.match(msg)
		tx.Check()
		if !matched {
			if s.refused == nil {
				s.refused = make(map[uint64]struct{})
			}
			s.refused[seq], s.ledger.seen[at].refused = struct{}{}, true
		}
		b.lock()
		if matched && c.seq == seq && c.place == queued && b.hold(s.ledger, c) {
			return b.deliver(tx, c), true, nil
		}
	}
}
