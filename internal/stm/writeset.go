package stm

import (
	"math/bits"
	"slices"
	"unsafe"
)

// linearLimit is the size up to which a scan beats a hash table.
const linearLimit = 16

type write struct {
	v     *Var
	value Value
	scope uint32 // the scope whose rollback can already restore this entry
}

// overwritten is an entry as it was before a scope replaced its value.
type overwritten struct {
	at  int
	was write
}

// writeSet buffers the writes of an attempt, one entry for each variable.
//
// filter has the bit of every variable in entries, and may have more. index is
// nil, or an open-addressed table of 1 + the place of every entry, filled in
// order of place. So clearing the newest entry's slot breaks no other's probe.
// index is the start of table, which is zero elsewhere and outlasts the attempt.
type writeSet struct {
	filter  uint64
	entries []write
	index   []int32
	history []overwritten
	table   []int32
}

func hash(v *Var) uint64 { return uint64(uintptr(unsafe.Pointer(v))) * 0x9e3779b97f4a7c15 }

func filterBit(v *Var) uint64 { return 1 << (hash(v) >> 58) }

func (s *writeSet) mayHave(v *Var) bool { return s.filter&filterBit(v) != 0 }

// find returns v's place in entries, or -1.
func (s *writeSet) find(v *Var) int {
	if s.index != nil {
		return int(*s.slot(v)) - 1
	}
	for at := range s.entries {
		if s.entries[at].v == v {
			return at
		}
	}
	return -1
}

// slot returns where v is in index, or would go.
func (s *writeSet) slot(v *Var) *int32 {
	mask := uint64(len(s.index) - 1)
	for i := hash(v) >> bits.LeadingZeros64(mask); ; i = (i + 1) & mask {
		if slot := &s.index[i]; *slot == 0 || s.entries[*slot-1].v == v {
			return slot
		}
	}
}

func (s *writeSet) has(v *Var) bool { return s.mayHave(v) && s.find(v) >= 0 }

// put records a write made in scope, which is 0 outside any.
func (s *writeSet) put(v *Var, value Value, scope uint32) {
	if s.mayHave(v) {
		if at := s.find(v); at >= 0 {
			entry := &s.entries[at]
			if scope != 0 && entry.scope != scope {
				s.history = append(s.history, overwritten{at, *entry})
			}
			entry.value, entry.scope = value, scope
			return
		}
	}
	s.filter |= filterBit(v)
	s.entries = append(s.entries, write{v, value, scope})
	if s.index != nil || len(s.entries) > linearLimit {
		s.indexLast()
	}
}

// indexLast adds the newest entry to index, which it keeps under half full.
func (s *writeSet) indexLast() {
	from := len(s.entries) - 1
	if len(s.entries) > len(s.index)/2 {
		size := 4 << bits.Len(uint(max(from, min(cap(s.entries)/2-1, 16*from))))
		if size > len(s.table) {
			s.table = make([]int32, size)
		} else {
			clear(s.index)
		}
		from, s.index = 0, s.table[:size]
		s.entries = slices.Grow(s.entries, len(s.index)/2-len(s.entries))
	}
	for at := from; at < len(s.entries); at++ {
		*s.slot(s.entries[at].v) = int32(at + 1)
	}
}

// rewind returns to the time when entries and history had the given lengths.
func (s *writeSet) rewind(entries, history int) {
	for i := len(s.history) - 1; i >= history; i-- {
		s.entries[s.history[i].at] = s.history[i].was
	}
	s.history = Truncate(s.history, history)
	for at := len(s.entries) - 1; at >= entries && s.index != nil; at-- {
		*s.slot(s.entries[at].v) = 0
	}
	s.entries = Truncate(s.entries, entries)
}

func (s *writeSet) reset() {
	s.filter = 0
	Recycle(&s.entries)
	if s.entries == nil {
		s.table = nil
	}
	if s.index != nil || len(s.history) > 0 {
		clear(s.index)
		s.index = nil
		Recycle(&s.history)
	}
}
