package cobtree

import (
	"errors"
	"hash/crc32"
	"math"

	"github.com/transactors/transactors/internal/pager"
)

// A long value is a chain of small blocks, so that any freed space suits any value, and
// freeing a chain is one splice.
//
// Writers allocate in one of several stripes, by key, so that they do not all write one
// counter. A stripe has a page for its free list and another for its count of blocks:
// others look at the first when their own list is empty, and it does not change while
// the tree only grows.
const (
	overflowRefSize = 12 // first block, last block, length
	blocksInPage    = 8
	blockSize       = pager.Payload / blocksInPage
	blockData       = blockSize - 4 // after the next block's number
	stripes         = 8
	runBlocks       = 64 * blocksInPage // a stripe takes this many at a time
	firstBlock      = 2 * stripes * blocksInPage
)

func stripeOf(key []byte) uint32 { return crc32.ChecksumIEEE(key) % stripes }

func (a access) readBlock(n uint32) []byte {
	if n < firstBlock {
		a.Damaged("a long value of a tree is cut short")
	}
	page, _ := a.Read(a.overflow, n/blocksInPage)
	return page[n%blocksInPage*blockSize:][:blockSize]
}

func (a access) writeBlock(n uint32) []byte {
	return a.Write(a.overflow, n/blocksInPage)[n%blocksInPage*blockSize:][:blockSize]
}

func (a access) word(page uint32) uint32 {
	p, _ := a.Read(a.overflow, page)
	return le.Uint32(p[:])
}

func (a access) setWord(page, value uint32) { le.PutUint32(a.Write(a.overflow, page)[:], value) }

func (a access) readOverflow(ref []byte) []byte {
	value := make([]byte, min(le.Uint32(ref[8:]), MaxValueSize))
	for n, rest := le.Uint32(ref), value; len(rest) > 0; {
		block := a.readBlock(n)
		n, rest = le.Uint32(block), rest[copy(rest, block[4:]):]
	}
	return value
}

func (a access) writeOverflow(key, value []byte) (ref []byte) {
	blocks := a.allocate(stripeOf(key), (len(value)+blockData-1)/blockData)
	for i, n := range blocks {
		block, next := a.writeBlock(n), uint32(0)
		if i+1 < len(blocks) {
			next = blocks[i+1]
		}
		le.PutUint32(block, next)
		copy(block[4:], value[i*blockData:])
	}
	return le.AppendUint32(le.AppendUint32(le.AppendUint32(nil, blocks[0]), blocks[len(blocks)-1]), uint32(len(value)))
}

func (a access) freeOverflow(key, ref []byte) {
	stripe := stripeOf(key)
	le.PutUint32(a.writeBlock(le.Uint32(ref[4:])), a.word(stripe))
	a.setWord(stripe, le.Uint32(ref))
}

func (a access) allocate(stripe uint32, count int) (blocks []uint32) {
	for i := uint32(0); i < stripes && len(blocks) < count; i++ {
		list := (stripe + i) % stripes
		if free := a.word(list); free != 0 {
			for ; free != 0 && len(blocks) < count; free = le.Uint32(a.readBlock(free)) {
				blocks = append(blocks, free)
			}
			a.setWord(list, free)
		}
	}
	if len(blocks) == count {
		return blocks
	}
	made := a.word(stripes + stripe)
	for ; len(blocks) < count; made++ {
		n := firstBlock + (uint64(made)/runBlocks*stripes+uint64(stripe))*runBlocks + uint64(made)%runBlocks
		if n > math.MaxUint32 {
			a.Fail(errors.New("cobtree: the tree's long values have reached their limit of 2 TiB"))
		}
		blocks = append(blocks, uint32(n))
	}
	a.setWord(stripes+stripe, made)
	return blocks
}
