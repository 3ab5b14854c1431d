package pager

import (
	"sync"
	"sync/atomic"
)

// version is a page as one commit left it. Its bytes never change.
type version struct {
	position uint64 // where that commit's record ends
	page     *Page
	older    atomic.Pointer[version]
	sound    atomic.Bool // its checksum has been checked
	// The newest version counts the chain, and says at what length to prune it.
	length, pruneAt int32
}

// entry is what this process knows of one page. Readers take no lock; all changes
// but to sound are made under Store.following.
type entry struct {
	versions atomic.Pointer[version] // since the last checkpoint, newest first
	base     atomic.Pointer[Page]    // in the data file's mapping
	place    uint32                  // which page of the data file that is
	sound    atomic.Bool             // base's checksum has been checked
}

// at returns the version that a snapshot sees, or nil if that is base.
func (e *entry) at(snapshot uint64) *version {
	v := e.versions.Load()
	for v != nil && v.position > snapshot {
		v = v.older.Load()
	}
	return v
}

func (e *entry) changedSince(snapshot uint64) bool {
	v := e.versions.Load()
	return v != nil && v.position > snapshot
}

// ref is an entry with its name.
type ref struct {
	id pageID
	*entry
}

const leafSize = 128

type leaf [leafSize]entry

// Space is a numbered run of pages. Those never written read as zeros and take no room.
type Space struct {
	id     uint32
	leaves atomic.Pointer[[]atomic.Pointer[leaf]]
	// growing serializes changes to leaves. Rank: leaf.
	growing sync.Mutex
}

func (s *Space) ref(number uint32) ref {
	id := pageID(s.id)<<32 | pageID(number)
	if leaves := *s.leaves.Load(); int(number/leafSize) < len(leaves) {
		if l := leaves[number/leafSize].Load(); l != nil {
			return ref{id, &l[number%leafSize]}
		}
	}
	return ref{id, &s.grow(int(number / leafSize))[number%leafSize]}
}

func (s *Space) grow(at int) *leaf {
	s.growing.Lock()
	defer s.growing.Unlock()
	leaves := *s.leaves.Load()
	if at >= len(leaves) {
		longer := make([]atomic.Pointer[leaf], max(at+1, 2*len(leaves)))
		for i := range leaves {
			longer[i].Store(leaves[i].Load())
		}
		leaves = longer
		s.leaves.Store(&longer)
	}
	if leaves[at].Load() == nil {
		leaves[at].Store(new(leaf))
	}
	return leaves[at].Load()
}

// each visits, in order, the pages that have been written, until visit returns false.
func (s *Space) each(visit func(number uint32) bool) bool {
	leaves := *s.leaves.Load()
	for i := range leaves {
		for l, j := leaves[i].Load(), 0; l != nil && j < leafSize; j++ {
			if (l[j].versions.Load() != nil || l[j].base.Load() != nil) && !visit(uint32(i*leafSize+j)) {
				return false
			}
		}
	}
	return true
}

// Space returns the space with the given number.
func (s *Store) Space(id uint32) *Space {
	known, ok := s.spaces.Load(id)
	if !ok {
		fresh := &Space{id: id}
		fresh.leaves.Store(new([]atomic.Pointer[leaf]))
		known, _ = s.spaces.LoadOrStore(id, fresh)
	}
	space, _ := known.(*Space)
	return space
}

func (s *Store) ref(id pageID) ref { return s.Space(id.space()).ref(id.number()) }
