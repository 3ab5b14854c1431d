package diagnose

import (
	"cmp"
	"slices"
	"sync"
)

const (
	tracked  = 128
	reported = 10
)

// ranking finds the most frequent names by the method of Misra and Gries. No count
// is too high, and none is too low by more than one in tracked of all additions.
// Ignoring newcomers once it is full would hide a variable that turns hot late.
type ranking struct {
	// mu guards counts. Rank: leaf.
	mu     sync.Mutex
	counts map[string]uint64
}

func (r *ranking) add(name string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.counts == nil {
		r.counts = make(map[string]uint64)
	}
	if r.counts[name] > 0 || len(r.counts) < tracked {
		r.counts[name]++
		return
	}
	for other, n := range r.counts {
		if n == 1 {
			delete(r.counts, other)
		} else {
			r.counts[other] = n - 1
		}
	}
}

func (r *ranking) top() (top []Contention) {
	r.mu.Lock()
	for name, n := range r.counts {
		top = append(top, Contention{name, n})
	}
	r.mu.Unlock()
	slices.SortFunc(top, func(a, b Contention) int {
		return cmp.Or(cmp.Compare(b.Conflicts, a.Conflicts), cmp.Compare(a.Variable, b.Variable))
	})
	return top[:min(len(top), reported)]
}
