package cobtree

import (
	"bytes"
	"fmt"

	"github.com/transactors/transactors/tl2"
)

// Check reads the whole tree, and returns an error that wraps durable.ErrDamaged if its
// structure is not sound: if a key is out of order or out of its index's reach, or any
// space is used twice or lost.
func (t *Tree) Check(tx *tl2.Tx) (err error) {
	a, err := t.access(tx, nil, false)
	if err != nil {
		return err
	}
	defer a.Catch(&err)
	c := checker{access: a, arrays: map[uint32]bool{}, blocks: map[uint32]bool{}}
	o := a.directoryIndex().load()
	o.each(nil, nil, func(id uint32, low, high []byte) { c.checkArray(a.array(id), low, high, len(o.targets) == 1) })
	meta, _ := a.Read(a.directory, 0)
	for free := le.Uint32(meta[4:]); free != 0; free = le.Uint32(a.array(free - 1).read(0).page[:]) {
		c.claim(c.arrays, "array", free-1)
	}
	c.require(len(c.arrays) == int(le.Uint32(meta[:]))+1, "an array is lost")
	made := 0
	for stripe := range uint32(stripes) {
		made += int(a.word(stripes + stripe))
		for free := a.word(stripe); free != 0; free = le.Uint32(a.readBlock(free)) {
			c.claim(c.blocks, "block", free)
		}
	}
	c.require(len(c.blocks) == made, "a block of a long value is lost")
	return nil
}

type checker struct {
	access
	arrays, blocks map[uint32]bool
}

func (c checker) require(holds bool, otherwise string) {
	if !holds {
		c.Damaged("in a tree, " + otherwise)
	}
}

func (c checker) claim(used map[uint32]bool, what string, n uint32) {
	if used[n] {
		c.require(false, fmt.Sprintf("%s %d is used twice", what, n))
	}
	used[n] = true
}

// each visits the targets with their bounds, within those of the whole. A nil high is open.
func (o outline) each(low, high []byte, visit func(target uint32, low, high []byte)) {
	for i, target := range o.targets {
		bound := high
		if i < len(o.separators) {
			bound = o.separators[i]
		}
		visit(target, low, bound)
		low = bound
	}
}

func (c checker) checkArray(a array, low, high []byte, only bool) {
	c.claim(c.arrays, "array", a.id)
	o, next := a.index().load(), uint32(0)
	c.require(len(o.targets) <= maxSegments, "an array is too long")
	o.each(low, high, func(i uint32, low, high []byte) {
		c.require(i == next, "an array's segments are out of order")
		next++
		entries := a.read(i).appendTo(nil)
		c.require(len(entries) > 0 || only && len(o.targets) == 1, "a segment is empty")
		c.require(weigh(entries) == a.read(i).live(), "a segment's weight is wrong")
		for at, e := range entries {
			c.require(at == 0 || bytes.Compare(entries[at-1].key(), e.key()) < 0, "keys are out of order")
			c.require(bytes.Compare(low, e.key()) <= 0 && (high == nil || bytes.Compare(e.key(), high) < 0),
				"a key is where its index does not lead")
			if e.overflows() {
				c.checkOverflow(e.value())
			}
		}
	})
}

func (c checker) checkOverflow(ref []byte) {
	n, last := le.Uint32(ref), uint32(0)
	for left := int(le.Uint32(ref[8:])); left > 0; left -= blockData {
		c.claim(c.blocks, "block", n)
		last, n = n, le.Uint32(c.readBlock(n))
	}
	c.require(n == 0 && last == le.Uint32(ref[4:]), "a long value's chain is wrong")
}
