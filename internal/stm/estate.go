package stm

import (
	"sync"

	"github.com/transactors/transactors/internal/park"
)

// Estate collects what other attempts had looked at when its heir rolled them back.
//
// An attempt that gets an answer from another and then calls Retry rolls that
// other back, and the answer vanishes. If that counted as a change, it would
// spin. But the answer rested on what the other read, so it must wake when that
// changes instead. Only the other's own goroutine can say what it read, and
// does so when it gets to its rollback, perhaps with the heir already asleep.
type Estate struct {
	grown park.Signal

	// mu guards sources, which is only appended to. Rank: leaf.
	mu      sync.Mutex
	sources []Source
	estates []*Estate
}

// Estate returns the one that a Retry of this attempt watches.
func (tx *Tx) Estate() *Estate {
	if tx.estate == nil {
		tx.estate = new(Estate)
	}
	return tx.estate
}

// Bequeath leaves to e all that the attempt has read and watched.
func (tx *Tx) Bequeath(e *Estate) {
	e.mu.Lock()
	for _, v := range tx.reads {
		e.sources = append(e.sources, readAt{v, tx.snapshot})
	}
	e.sources = append(e.sources, tx.sources...)
	if tx.estate != nil && tx.estate != e {
		e.estates = append(e.estates, tx.estate)
	}
	e.mu.Unlock()
	e.grown.Broadcast()
}

// inventory adds to sources what e holds now, and to sizes a Source that changes
// when it holds more.
func (e *Estate) inventory(sources, sizes []Source) (_, _ []Source) {
	for todo, seen := []*Estate{e}, map[*Estate]bool{nil: true}; len(todo) > 0; todo = todo[1:] {
		if e := todo[0]; !seen[e] {
			seen[e] = true
			e.mu.Lock()
			sources, todo = append(sources, e.sources...), append(todo, e.estates...)
			sizes = append(sizes, estateAt{e, len(e.sources) + len(e.estates)})
			e.mu.Unlock()
		}
	}
	return sources, sizes
}

type estateAt struct {
	estate *Estate
	size   int
}

func (s estateAt) Signal() *park.Signal { return &s.estate.grown }

func (s estateAt) Changed() bool {
	s.estate.mu.Lock()
	defer s.estate.mu.Unlock()
	return len(s.estate.sources)+len(s.estate.estates) != s.size
}

// readAt is another attempt's read.
type readAt struct {
	v        *Var
	snapshot uint64
}

func (r readAt) Signal() *park.Signal { return &r.v.extras().unlocked }

func (r readAt) Changed() bool { return r.v.newerThan(r.snapshot) }
