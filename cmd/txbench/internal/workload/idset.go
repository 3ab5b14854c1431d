package workload

import (
	"fmt"
	"sync"
)

// idSet remembers ids, a bit for each, and notices those that come twice.
type idSet struct {
	// mu guards the rest. Rank: leaf.
	mu      sync.Mutex
	words   map[uint64]uint64
	count   int64
	repeats int64
	example uint64 // of a repeat
}

func (s *idSet) add(ids ...uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.words == nil {
		s.words = map[uint64]uint64{}
	}
	for _, id := range ids {
		bit := uint64(1) << (id % 64)
		if s.words[id/64]&bit != 0 {
			s.repeats, s.example = s.repeats+1, id
		}
		s.words[id/64] |= bit
		s.count++
	}
}

// verify checks that the ids are unique, as many as wanted, and as many as the server committed.
func (s *idSet) verify(wanted, served int64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.repeats > 0:
		return fmt.Errorf("wrong result: %d committed ids are repeats, such as %d", s.repeats, s.example)
	case s.count != wanted:
		return fmt.Errorf("wrong result: %d ids were committed, not %d", s.count, wanted)
	case served != wanted:
		return fmt.Errorf("wrong result: the server committed %d answers for %d ids", served, wanted)
	}
	return nil
}
