package stm

import "unsafe"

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
// nil, or maps every variable in entries to its place.
type writeSet struct {
	filter  uint64
	entries []write
	index   map[*Var]int
	history []overwritten
}

func filterBit(v *Var) uint64 {
	return 1 << (uint64(uintptr(unsafe.Pointer(v))) * 0x9e3779b97f4a7c15 >> 58)
}

func (s *writeSet) mayHave(v *Var) bool { return s.filter&filterBit(v) != 0 }

// find returns v's place in entries, or -1.
func (s *writeSet) find(v *Var) int {
	if s.index != nil {
		if at, ok := s.index[v]; ok {
			return at
		}
		return -1
	}
	for at := range s.entries {
		if s.entries[at].v == v {
			return at
		}
	}
	return -1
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

func (s *writeSet) indexLast() {
	if s.index == nil {
		s.index = make(map[*Var]int, 4*linearLimit)
	}
	for at := len(s.index); at < len(s.entries); at++ {
		s.index[s.entries[at].v] = at
	}
}

// rewind returns to the time when entries and history had the given lengths.
func (s *writeSet) rewind(entries, history int) {
	for i := len(s.history) - 1; i >= history; i-- {
		s.entries[s.history[i].at] = s.history[i].was
	}
	s.history = Truncate(s.history, history)
	for _, entry := range s.entries[entries:] {
		delete(s.index, entry.v)
	}
	s.entries = Truncate(s.entries, entries)
}

func (s *writeSet) reset() {
	if s.filter != 0 {
		s.filter, s.index = 0, nil
		s.entries, s.history = Recycle(s.entries), Recycle(s.history)
	}
}
