package stm

import (
	"iter"
	"slices"

	"github.com/transactors/transactors/internal/perturb"
)

// Read returns v as of the transaction's snapshot, or as the transaction wrote it.
func (tx *Tx) Read(v *Var) Value {
	// This path makes no call, so it needs no frame.
	if tx.live() && !tx.leased && !tx.viewing && !tx.writes.mayHave(v) {
		n := len(tx.reads)
		if value, version, ok := v.sample(); ok && version <= tx.snapshot && n < cap(tx.reads) {
			tx.reads = tx.reads[:n+1]
			tx.reads[n] = v
			return value
		}
	}
	return tx.readSlowly(v)
}

func (tx *Tx) readSlowly(v *Var) Value {
	tx.Check()
	tx.RefuseView()
	if tx.writes.mayHave(v) {
		if at := tx.writes.find(v); at >= 0 {
			return tx.writes.entries[at].value
		}
	}
	for setbacks := 0; ; setbacks++ {
		tx.strive(v, setbacks)
		switch value, version, ok := v.sample(); {
		case !ok:
			tx.require(tx.awaitUnlock(v))
		case version > tx.snapshot:
			tx.Extend()
		default:
			if len(tx.reads) == cap(tx.reads) && len(tx.reads) >= dedupeFrom {
				tx.dedupeReads()
			}
			tx.reads = append(tx.reads, v)
			return value
		}
	}
}

// dedupeFrom is the size from which a full read set sheds its duplicates before
// it grows. Looking for one at every read would cost more than the read.
const dedupeFrom = 1 << 20

func (tx *Tx) dedupeReads() {
	seen := make(map[*Var]struct{})
	tx.reads = slices.DeleteFunc(tx.reads, func(v *Var) bool {
		_, repeated := seen[v]
		seen[v] = struct{}{}
		return repeated
	})
	tx.reads = slices.Grow(tx.reads, len(tx.reads))
}

// Write buffers a write to v.
func (tx *Tx) Write(v *Var, value Value) {
	tx.Check()
	tx.RefuseView()
	s := &tx.writes
	if n := len(s.entries); !s.mayHave(v) && n < min(cap(s.entries), linearLimit) && s.index == nil {
		s.filter |= filterBit(v)
		s.entries = s.entries[:n+1]
		s.entries[n] = write{v, value, tx.scope}
		return
	}
	s.put(v, value, tx.scope)
}

// Extend moves the snapshot to the present, or unwinds if a read has gone stale.
func (tx *Tx) Extend() {
	tx.Check()
	// The clock is read first: a commit that slips in behind the loop below
	// then has a version above the new snapshot.
	now := clock.Load()
	if len(tx.participants) > 0 {
		// Other processes do not tick the clock, so its standing still proves nothing.
		tx.advanceParticipants()
	} else if now == tx.snapshot {
		return
	}
	for _, v := range tx.reads {
		for setbacks := 1; ; setbacks++ {
			perturb.Point()
			stamp := v.stamp.Load()
			if stamp&^lockBit > tx.snapshot {
				tx.Unwind(conflict(v))
			}
			if stamp&lockBit == 0 {
				break
			}
			tx.strive(v, setbacks)
			tx.require(tx.awaitUnlock(v))
		}
	}
	if len(tx.reads) > 0 && perturb.Fail() {
		tx.Unwind(conflict(nil))
	}
	tx.snapshot = now
}

// require unwinds the body if a wait was cut short.
func (tx *Tx) require(verdict Verdict) {
	if verdict.Outcome != 0 {
		tx.Unwind(verdict)
	}
}

// Reads returns the variables read, some perhaps more than once.
func (tx *Tx) Reads() []*Var { return tx.reads }

// Writes returns the variables written, each once.
func (tx *Tx) Writes() iter.Seq[*Var] {
	return func(yield func(*Var) bool) {
		for i := range tx.writes.entries {
			if !yield(tx.writes.entries[i].v) {
				return
			}
		}
	}
}

// Wrote reports whether v is among the variables written.
func (tx *Tx) Wrote(v *Var) bool { return tx.writes.has(v) }

// ReadOnly reports whether no variable was written.
func (tx *Tx) ReadOnly() bool { return len(tx.writes.entries) == 0 }
