package cobtree

import (
	"bytes"
	"encoding/binary"
	"runtime"

	"github.com/transactors/transactors/internal/pager"
)

var le = binary.LittleEndian

const (
	entryHeader = 4 // the key's length and the value's
	overflowed  = 0xffff
	// maxInline is the most that a key and value can take together in a segment. It
	// is about a quarter of one, so entries can always be spread out.
	maxInline = MaxKeySize + overflowRefSize
)

// entry is a key with its value, or with a reference to an overflowed one.
type entry []byte

func appendEntry(to, key, value []byte, overflows bool) entry {
	length := uint16(len(value))
	if overflows {
		length = overflowed
	}
	return append(append(le.AppendUint16(le.AppendUint16(to, uint16(len(key))), length), key...), value...)
}

func (e entry) key() []byte     { return e[entryHeader:][:le.Uint16(e)] }
func (e entry) value() []byte   { return e[entryHeader+int(le.Uint16(e)):] }
func (e entry) overflows() bool { return le.Uint16(e[2:]) == overflowed }

// weight is how much of a segment it takes.
func (e entry) weight() int { return len(e) + 2 }

const (
	segmentHeader = 8
	segmentRoom   = pager.Payload - segmentHeader
)

// segment is one cell of a packed array: a page with a count, the offsets of its
// entries in key order, a gap, and the entries. An insert moves only offsets, which
// keeps its log record short.
type segment struct{ page *pager.Page }

func (s segment) count() int { return int(le.Uint16(s.page[0:])) }

// taken is the length of the entries at the end, removed ones included.
func (s segment) taken() int { return int(le.Uint16(s.page[2:])) }

// live is the weight of its entries.
func (s segment) live() int { return int(le.Uint16(s.page[4:])) }

func (s segment) setHeader(count, taken, live int) {
	le.PutUint16(s.page[0:], uint16(count))
	le.PutUint16(s.page[2:], uint16(taken))
	le.PutUint16(s.page[4:], uint16(live))
}

func (s segment) from(i int) []byte { return s.page[le.Uint16(s.page[segmentHeader+2*i:]):] }

func (s segment) key(i int) []byte { return entry(s.from(i)).key() }

func (s segment) entry(i int) entry {
	e := s.from(i)
	length := int(le.Uint16(e[2:]))
	if length == overflowed {
		length = overflowRefSize
	}
	length += entryHeader + int(le.Uint16(e))
	return e[:length:length]
}

// search returns the place of the first entry not below key.
func (s segment) search(key []byte) (at int, found bool) {
	for end, step := s.count(), 0; at < end; step++ {
		if step%3 == 0 && step < 6 && end-at >= 8 {
			s.warm(at, end)
		}
		middle := (at + end) / 2
		switch order := bytes.Compare(s.key(middle), key); {
		case order == 0:
			return middle, true
		case order < 0:
			at = middle + 1
		default:
			end = middle
		}
	}
	return at, false
}

// warm loads the entries that the next three steps of a search may want. These loads
// miss the cache together, where the search's own would one after another.
func (s segment) warm(from, to int) {
	var sum byte
	for eighth := 1; eighth < 8; eighth++ {
		sum += s.from(from + (to-from)*eighth/8)[0]
	}
	runtime.KeepAlive(sum)
}

// insert reports whether there was room.
func (s segment) insert(at int, e entry) bool {
	if s.live()+e.weight() > segmentRoom {
		return false
	}
	if 2*s.count()+s.taken()+e.weight() > segmentRoom {
		old := *s.page
		s.fill(segment{&old}.appendTo(nil))
	}
	count, taken := s.count(), s.taken()+len(e)
	offsets := s.page[segmentHeader:]
	copy(offsets[2*at+2:], offsets[2*at:2*count])
	le.PutUint16(offsets[2*at:], uint16(pager.Payload-taken))
	copy(s.page[pager.Payload-taken:], e)
	s.setHeader(count+1, taken, s.live()+e.weight())
	return true
}

func (s segment) remove(at int) {
	count, weight := s.count(), s.entry(at).weight()
	offsets := s.page[segmentHeader:]
	copy(offsets[2*at:], offsets[2*at+2:2*count])
	s.setHeader(count-1, s.taken(), s.live()-weight)
}

// appendTo adds its entries, which still point into the page.
func (s segment) appendTo(entries []entry) []entry {
	for i := range s.count() {
		entries = append(entries, s.entry(i))
	}
	return entries
}

// fill makes entries, which must fit and not point into the page, all that it has.
func (s segment) fill(entries []entry) {
	taken := weigh(entries) - 2*len(entries)
	offset := pager.Payload - taken
	for i, e := range entries {
		le.PutUint16(s.page[segmentHeader+2*i:], uint16(offset))
		offset += copy(s.page[offset:], e)
	}
	s.setHeader(len(entries), taken, taken+2*len(entries))
}

func weigh(entries []entry) (weight int) {
	for _, e := range entries {
		weight += e.weight()
	}
	return weight
}
