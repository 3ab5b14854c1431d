package cobtree

import (
	"math"
	"math/bits"
	"slices"

	"github.com/transactors/transactors/internal/pager"
)

const (
	// maxSegments bounds an array, and so what any one change can rewrite.
	maxSegments = 128
	// indexPages is room for an array's index with the longest separators.
	indexPages = 64

	// The thresholds of density. Those of a window lie between a segment's and the whole
	// array's, by its height, so that spreading one out leaves its halves some slack.
	leafMax, rootMax = 1.0, 0.8
	leafMin, rootMin = 0.1, 0.25
	// resized is the density of an array that has just grown, shrunk, split or merged.
	resized = 0.55
)

// array is a packed memory array. It has as many segments as its index has targets, and
// none is empty unless it is the only one. No count of its entries is kept, since every
// insert would have to write it: a window's density is summed when it is needed.
type array struct {
	access
	id uint32
}

func (a access) array(id uint32) array { return array{a, id} }

func (a array) index() index { return index{a.Txn, a.indexes, a.id * indexPages} }

func (a array) read(i uint32) segment {
	page, _ := a.Read(a.segments, a.id*maxSegments+i)
	return segment{page}
}

// steady is read, for a page that must not change under its user.
func (a array) steady(i uint32) segment {
	page, own := a.Read(a.segments, a.id*maxSegments+i)
	if own {
		page = (*pager.Page)(slices.Clone(page[:]))
	}
	return segment{page}
}

func (a array) write(i uint32) segment { return segment{a.Write(a.segments, a.id*maxSegments+i)} }

func (a array) weigh(from, to int) (weight int) {
	for i := from; i < to; i++ {
		weight += a.read(uint32(i)).live()
	}
	return weight
}

// gather returns the entries of some segments, with extra, if not nil, at p.
func (a array) gather(from, to int, p place, extra entry) (entries []entry) {
	for i := from; i < to; i++ {
		start := len(entries)
		if entries = a.steady(uint32(i)).appendTo(entries); extra != nil && i == int(p.segment) {
			entries = slices.Insert(entries, start+p.at, extra)
		}
	}
	return entries
}

// makeRoom inserts e at p, whose segment has no room for it.
func (a array) makeRoom(p place, e entry) {
	n, page := a.index().targets(), a.read(p.segment)
	// Ascending keys would have the same end spread out again and again. Starting a new
	// segment moves nothing, and leaves the old ones full.
	if int(p.segment) == n-1 && p.at == page.count() && (n < maxSegments || p.route.high == noNode) {
		separator := between(page.key(p.at-1), e.key())
		if n == maxSegments {
			a.addAfter(separator).layOut([]entry{e})
			return
		}
		o := a.index().load()
		a.index().store(outline{append(o.separators, separator), append(o.targets, uint32(n))})
		a.write(uint32(n)).fill([]entry{e})
		return
	}
	if a.rebalance(p, e, func(density, height float64) bool { return density <= leafMax+(rootMax-leafMax)*height }) {
		return
	}
	a.resize(a.gather(0, n, p, e))
}

// resize is layOut for entries that may need two arrays, and reports whether they did.
// Even a delete can: a packed array's entries are too many for one at the usual density.
func (a array) resize(entries []entry) (split bool) {
	if split = segmentsFor(entries) > maxSegments; split {
		half := len(divide(entries, 2, math.MaxInt)[0])
		a.addAfter(between(entries[half-1].key(), entries[half].key())).layOut(entries[half:])
		entries = entries[:half]
	}
	a.layOut(entries)
	return split
}

// closeGap is called when p's segment has lost weight.
func (a array) closeGap(p place) {
	if float64(a.read(p.segment).live()) >= leafMin*segmentRoom {
		return
	}
	if n := a.index().targets(); n > 1 {
		if a.rebalance(p, nil, func(density, height float64) bool { return density >= leafMin+(rootMin-leafMin)*height }) {
			return
		}
		if a.resize(a.gather(0, n, p, nil)) {
			return // p's route is of the directory as it was
		}
	}
	a.merge(p.route)
}

// rebalance spreads out the smallest window around p whose density is within bounds for
// its height, which runs from 0 to 1. It reports false if even the whole array's is not.
func (a array) rebalance(p place, extra entry, within func(density, height float64) bool) bool {
	n := a.index().targets()
	levels := bits.Len(uint(n - 1))
	for level := 1; level <= levels; level++ {
		from := int(p.segment) >> level << level
		to := min(from+1<<level, n)
		weight := a.weigh(from, to)
		if extra != nil {
			weight += extra.weight()
		}
		if !within(float64(weight)/float64((to-from)*segmentRoom), float64(level)/float64(levels)) {
			continue
		}
		if parts := divide(a.gather(from, to, p, extra), to-from, segmentRoom); parts != nil {
			o := a.index().load()
			copy(o.separators[from:], a.fill(from, parts))
			a.index().store(o)
			return true
		}
	}
	return false
}

// fill writes parts to the segments from the given one on, and returns the separators between them.
func (a array) fill(from int, parts [][]entry) (separators [][]byte) {
	for i, part := range parts {
		if a.write(uint32(from + i)).fill(part); i > 0 {
			before := parts[i-1]
			separators = append(separators, between(before[len(before)-1].key(), part[0].key()))
		}
	}
	return separators
}

func segmentsFor(entries []entry) int {
	return max(1, int(math.Ceil(float64(weigh(entries))/(resized*segmentRoom))))
}

// layOut makes entries all that the array has, in as many segments as suits them.
func (a array) layOut(entries []entry) {
	parts := [][]entry{nil}
	if len(entries) > 0 {
		parts = divide(entries, segmentsFor(entries), segmentRoom)
	}
	o := outline{separators: a.fill(0, parts)}
	for i := range parts {
		o.targets = append(o.targets, uint32(i))
	}
	a.index().store(o)
}

// divide cuts entries into n parts of about equal weight, none empty and none above
// limit. It returns nil if it cannot.
func divide(entries []entry, n, limit int) (parts [][]entry) {
	for left := weigh(entries); n > 0 && len(entries) >= n; n-- {
		count, weight := 1, entries[0].weight()
		for ; count <= len(entries)-n; count++ {
			next := entries[count].weight()
			if weight+next > limit || n > 1 && weight+next/2 > left/n {
				break
			}
			weight += next
		}
		parts, entries, left = append(parts, entries[:count]), entries[count:], left-weight
	}
	if n > 0 || len(entries) > 0 {
		return nil
	}
	return parts
}
