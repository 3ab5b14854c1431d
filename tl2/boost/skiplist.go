package boost

import (
	"math/bits"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/transactors/transactors/internal/perturb"
)

const skipLevels = 14 // each has a quarter of the nodes of the one below

// skipList is a concurrent skip list. Searches take no lock. Its user must see to it
// that no two goroutines link or unlink the same key at once.
//
// Each level is a doubly linked list of its own. The backward links let a node be
// unlinked without comparing keys, so an undo runs none of the user's code.
type skipList[K, V any] struct {
	compare func(a, b K) int
	head    skipNode[K, V]
}

type skipNode[K, V any] struct {
	key   K
	tower []skipLinks[K, V]

	// mu guards height, the node's next links, and its successors' prev links.
	// Rank: in key order.
	mu     sync.Mutex
	height int // the levels it is linked at

	// The key's abstract lock guards these.
	value   V
	present bool
}

type skipLinks[K, V any] struct {
	next, prev atomic.Pointer[skipNode[K, V]]
}

// skipPath is where a key is or would go, at each level.
type skipPath[K, V any] struct{ before, after [skipLevels]*skipNode[K, V] }

func (s *skipList[K, V]) init(compare func(a, b K) int) {
	s.compare, s.head.tower, s.head.height = compare, make([]skipLinks[K, V], skipLevels), skipLevels
}

func (n *skipNode[K, V]) next() *skipNode[K, V] { return n.tower[0].next.Load() }

// search fills in path, and returns key's node if it has one.
func (s *skipList[K, V]) search(key K, path *skipPath[K, V]) (found *skipNode[K, V]) {
	before := &s.head
	var after *skipNode[K, V]
	for level := skipLevels - 1; level >= 0; level-- {
		known := after // not below key
		for after = before.tower[level].next.Load(); after != nil && after != known; after = before.tower[level].next.Load() {
			order := s.compare(after.key, key)
			if order == 0 {
				found = after
			}
			if order >= 0 {
				break
			}
			before = after
		}
		path.before[level], path.after[level] = before, after
	}
	perturb.Point()
	return found
}

// link adds a node at path. It returns nil if the bottom level has changed there.
// If a higher one has, the node is just shorter than it was meant to be.
func (s *skipList[K, V]) link(key K, path *skipPath[K, V]) *skipNode[K, V] {
	height := min(1+bits.TrailingZeros32(rand.Uint32())/2, skipLevels)
	n := &skipNode[K, V]{key: key, tower: make([]skipLinks[K, V], height)}
	for level := range height {
		perturb.Point()
		if !n.linkAt(level, path.before[level], path.after[level]) {
			if level == 0 {
				return nil
			}
			break
		}
	}
	return n
}

func (n *skipNode[K, V]) linkAt(level int, before, after *skipNode[K, V]) bool {
	before.mu.Lock()
	defer before.mu.Unlock()
	if before.height <= level || before.tower[level].next.Load() != after {
		return false
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.height = level + 1
	n.tower[level].prev.Store(before)
	n.tower[level].next.Store(after)
	if before.tower[level].next.Store(n); after != nil {
		after.tower[level].prev.Store(n)
	}
	return true
}

// unlink leaves n's own next links, for searches that are standing on it.
func (n *skipNode[K, V]) unlink() {
	for n.height > 0 { // only its own linker and unlinker write height
		level := n.height - 1
		before := n.tower[level].prev.Load()
		perturb.Point()
		before.mu.Lock()
		if before.height > level && before.tower[level].next.Load() == n {
			n.mu.Lock()
			after := n.tower[level].next.Load()
			if before.tower[level].next.Store(after); after != nil {
				after.tower[level].prev.Store(before)
			}
			n.height = level
			n.mu.Unlock()
		}
		before.mu.Unlock()
	}
}

// leadsTo reports whether n is linked, with after next to it.
func (n *skipNode[K, V]) leadsTo(after *skipNode[K, V]) bool {
	perturb.Point()
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.height > 0 && n.next() == after
}
