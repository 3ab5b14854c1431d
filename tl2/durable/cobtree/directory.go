package cobtree

import (
	"errors"
	"slices"

	"github.com/transactors/transactors/internal/pager"
)

// The directory's first page has the highest array ever used, and 1 + the first free
// one. A free array's first segment has the next in the same form. The index of the
// arrays in use follows, on pages of its own, so that searches do not read that one.

// mergeBelow is how many segments two neighbours may have together and be merged. Without
// merging, arrays that were nearly emptied would keep their pages from all other keys.
const mergeBelow = maxSegments / 2

func (a access) directoryIndex() index { return index{a.Txn, a.directory, 1} }

// addAfter returns a new array, for a's keys from separator on.
func (a array) addAfter(separator []byte) array {
	meta := a.Write(a.directory, 0)
	var id uint32
	if free := le.Uint32(meta[4:]); free != 0 {
		id = free - 1
		copy(meta[4:8], a.array(id).read(0).page[:])
	} else {
		if id = le.Uint32(meta[:]) + 1; id >= pager.MaxPages/maxSegments {
			a.Fail(errors.New("cobtree: the tree has reached its limit of 4 TiB"))
		}
		le.PutUint32(meta[:], id)
	}
	o := a.directoryIndex().load()
	at := slices.Index(o.targets, a.id)
	a.directoryIndex().store(outline{slices.Insert(o.separators, at, separator), slices.Insert(o.targets, at+1, id)})
	return a.array(id)
}

// retire frees a, and gives its keys to the array before it, if there is one.
func (a array) retire() {
	o := a.directoryIndex().load()
	at := slices.Index(o.targets, a.id)
	gone := max(0, at-1)
	a.directoryIndex().store(outline{slices.Delete(o.separators, gone, gone+1), slices.Delete(o.targets, at, at+1)})
	meta := a.Write(a.directory, 0)
	copy(a.write(0).page[:4], meta[4:])
	le.PutUint32(meta[4:], a.id+1)
}

// merge joins a, which r led to, with a neighbour if they are small enough.
func (a array) merge(r route) {
	directory := a.directoryIndex()
	if a.read(0).count() == 0 && directory.targets() > 1 {
		a.retire()
		return
	}
	if r.low != noNode && a.array(directory.search(directory.separator(r.low), true).target).absorb(a) {
		return
	}
	if r.high != noNode {
		a.absorb(a.array(directory.search(directory.separator(r.high), false).target))
	}
}

func (a array) absorb(next array) bool {
	n, m := a.index().targets(), next.index().targets()
	if n+m > mergeBelow {
		return false
	}
	a.layOut(append(a.gather(0, n, place{}, nil), next.gather(0, m, place{}, nil)...))
	next.retire()
	return true
}
