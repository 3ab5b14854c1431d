package cells

// This file has what the transactor that owns a box needs to supervise itself.

// Suspect names one message. It is comparable, and keeps no message alive.
type Suspect struct {
	cell message
	seq  uint64
}

// Blame returns the message last put back since the last call, if it is still
// queued. After a receiver's crash, that is the one it had received last.
func (b *Box[M]) Blame() (s Suspect, ok bool) {
	b.lock()
	defer b.mu.Unlock()
	s, b.lastPutBack = b.lastPutBack, Suspect{}
	return s, b.stillQueued(s) != nil
}

func (b *Box[M]) stillQueued(s Suspect) *cell[M] {
	if c, ok := s.cell.(*cell[M]); ok && c.seq == s.seq && c.place == queued {
		return c
	}
	return nil
}

// Evict removes a message, if it is still queued, and passes it to dead: at once
// if it is stable, and otherwise if its sender commits.
func (b *Box[M]) Evict(s Suspect, dead func(M)) {
	b.lock()
	var now func()
	if c := b.stillQueued(s); c != nil {
		b.dequeue(c)
		msg := c.msg
		if c.onConfirm = func() { dead(msg) }; c.sender == nil {
			now = c.onConfirm
			b.recycle(c)
		}
	}
	b.unlockChanged()
	if now != nil {
		now()
	}
}

// Quiet reports whether the box is empty and its consumer has come back for more,
// or never had any. It also returns how many messages the box has ever been sent.
func (b *Box[M]) Quiet() (quiet bool, sent uint64) {
	b.lock()
	defer b.mu.Unlock()
	waiting := b.takers.First() != nil || b.receivers.First() != nil || b.changed.Watched() || b.onStable != nil
	return b.queued+b.held == 0 && (waiting || b.nextSeq == 0), b.nextSeq
}
