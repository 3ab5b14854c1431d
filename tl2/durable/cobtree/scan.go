package cobtree

import (
	"bytes"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

const errNilYield stm.Misuse = "cobtree: the function is nil"

// Range calls yield with each entry from from up to, and not including, to, until it
// returns false. A nil bound is open.
//
// key and value are the store's own memory: they must not be changed, and are valid only
// until yield returns. yield may change the tree.
func (t *Tree) Range(tx *tl2.Tx, from, to []byte, yield func(key, value []byte) bool) error {
	return t.scan(tx, yield, func(a access) {
		for more := true; more; {
			from, more = a.ascendArray(from, to, yield)
		}
	})
}

// RangeBackward is [Tree.Range] over the same entries in reverse order.
func (t *Tree) RangeBackward(tx *tl2.Tx, from, to []byte, yield func(key, value []byte) bool) error {
	if to == nil {
		to = bytes.Repeat([]byte{0xff}, MaxKeySize+1)
	}
	return t.scan(tx, yield, func(a access) {
		for more := true; more; {
			to, more = a.descendArray(from, to, yield)
		}
	})
}

func (t *Tree) scan(tx *tl2.Tx, yield func(key, value []byte) bool, run func(access)) (err error) {
	if yield == nil {
		return errNilYield
	}
	a, err := t.access(tx, nil, false)
	if err != nil {
		return err
	}
	defer a.Catch(&err)
	run(a)
	return nil
}

// pair returns the key and value of an entry of s.
func (a access) pair(s segment, i int) (key, value []byte) {
	e := s.from(i)
	lengths := le.Uint32(e)
	keyEnd := entryHeader + int(uint16(lengths))
	if lengths>>16 == overflowed {
		return e[entryHeader:keyEnd:keyEnd], a.readOverflow(e[keyEnd:])
	}
	end := keyEnd + int(lengths>>16)
	return e[entryHeader:keyEnd:keyEnd], e[keyEnd:end:end]
}

// ascendArray goes as far as the end of from's array, or a change to the tree, and
// returns where to go on from.
func (a access) ascendArray(from, to []byte, yield func(key, value []byte) bool) (next []byte, more bool) {
	p, changes := a.locate(from), a.Changes()
	array := a.array(p.route.target)
	for i, n := p.segment, uint32(array.index().targets()); i < n; i, p.at = i+1, 0 {
		s := array.steady(i)
		end := s.count()
		if to != nil {
			end, _ = s.search(to)
		}
		for at := p.at; at < end; at++ {
			key, value := a.pair(s, at)
			if !yield(key, value) {
				return nil, false
			}
			if a.Changes() != changes {
				return append(bytes.Clone(key), 0), true
			}
		}
		if end < s.count() {
			return nil, false
		}
	}
	if p.route.high == noNode {
		return nil, false
	}
	return a.directoryIndex().separator(p.route.high), true
}

func (a access) descendArray(from, to []byte, yield func(key, value []byte) bool) (next []byte, more bool) {
	r, changes := a.directoryIndex().search(to, true), a.Changes()
	array := a.array(r.target)
	for i := int(array.index().search(to, true).target); i >= 0; i-- {
		s := array.steady(uint32(i))
		start, _ := s.search(from)
		end, _ := s.search(to)
		for at := end - 1; at >= start; at-- {
			key, value := a.pair(s, at)
			if !yield(key, value) {
				return nil, false
			}
			if a.Changes() != changes {
				return bytes.Clone(key), true
			}
		}
		if start > 0 {
			return nil, false
		}
	}
	if r.low == noNode {
		return nil, false
	}
	return a.directoryIndex().separator(r.low), true
}
