package cobtree

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math/bits"

	"github.com/transactors/transactors/internal/pager"
)

// A node is the first 8 bytes of a separator, two children, and where the rest of
// the separator is, after all the nodes. A child is a node or a target.
const (
	indexHeader = 8 // the root, and the number of nodes
	nodeSize    = 24
	nodesInPage = (pager.Payload - indexHeader) / nodeSize
	prefixSize  = 8
	isNode      = 1 << 31
	noNode      = -1
)

// index is a static binary search tree from keys to targets. A key goes right of a
// separator that it is not below.
//
// Its nodes lie in van Emde Boas order: the top half of the levels first, and then each
// tree that hangs from those, all laid out in the same way. Whatever the size of a block,
// a path from the root then crosses few of them.
type index struct {
	txn   *pager.Txn
	space *pager.Space
	first uint32 // its first page
}

// route is the result of a search, with the nearest separators on each side.
type route struct {
	target    uint32
	low, high int // nodes, or noNode
}

func (x index) header() (root uint32, nodes int) {
	page, _ := x.txn.Read(x.space, x.first)
	return le.Uint32(page[:]), int(le.Uint32(page[4:]))
}

func (x index) targets() int {
	_, nodes := x.header()
	return nodes + 1
}

func (x index) node(n int) []byte {
	page, _ := x.txn.Read(x.space, x.first+uint32(n/nodesInPage))
	return page[indexHeader+n%nodesInPage*nodeSize:][:nodeSize]
}

func prefixOf(key []byte) uint64 {
	if len(key) >= prefixSize {
		return binary.BigEndian.Uint64(key)
	}
	var padded [prefixSize]byte
	copy(padded[:], key)
	return binary.BigEndian.Uint64(padded[:])
}

func separatorLength(node []byte) int { return int(le.Uint16(node[20:])) }

// tail returns the bytes of a separator after its prefix.
func (x index) tail(node []byte) []byte {
	length, offset := separatorLength(node)-prefixSize, int64(le.Uint32(node[16:]))
	if length <= 0 {
		return nil
	}
	if within := int(offset % pager.Payload); within+length <= pager.Payload {
		page, _ := x.txn.Read(x.space, x.first+uint32(offset/pager.Payload))
		return page[within:][:length]
	}
	tail := make([]byte, length)
	x.txn.CopyOut(tail, x.space, x.first, offset)
	return tail
}

func (x index) separator(n int) []byte {
	node := x.node(n)
	prefix := binary.BigEndian.AppendUint64(nil, le.Uint64(node))
	return append(prefix[:min(prefixSize, separatorLength(node))], x.tail(node)...)
}

// search finds key's target; with below, that of the keys just below it.
func (x index) search(key []byte, below bool) route {
	page, _ := x.txn.Read(x.space, x.first)
	r, prefix, pageNumber := route{le.Uint32(page[:]), noNode, noNode}, prefixOf(key), 0
	for r.target&isNode != 0 {
		n := int(r.target &^ isNode)
		if n/nodesInPage != pageNumber {
			pageNumber = n / nodesInPage
			page, _ = x.txn.Read(x.space, x.first+uint32(pageNumber))
		}
		node := page[indexHeader+n%nodesInPage*nodeSize:][:nodeSize]
		theirs := le.Uint64(node)
		right := prefix > theirs
		if prefix == theirs {
			order := cmp.Compare(len(key), separatorLength(node))
			if min(len(key), separatorLength(node)) > prefixSize {
				order = bytes.Compare(key[prefixSize:], x.tail(node))
			}
			right = order > 0 || order == 0 && !below
		}
		if right {
			r.target, r.low = le.Uint32(node[12:]), n
		} else {
			r.target, r.high = le.Uint32(node[8:]), n
		}
	}
	return r
}

// outline is an index in key order. separators[i] is between targets i and i+1.
type outline struct {
	separators [][]byte
	targets    []uint32
}

func (x index) load() (o outline) {
	root, nodes := x.header()
	var walk func(child uint32, depth int)
	walk = func(child uint32, depth int) {
		if child&isNode == 0 {
			o.targets = append(o.targets, child)
			return
		}
		n := int(child &^ isNode)
		if n >= nodes || depth > bits.Len(uint(nodes)) {
			x.txn.Damaged("an index of a tree is not a balanced tree")
		}
		node := x.node(n)
		walk(le.Uint32(node[8:]), depth+1)
		o.separators = append(o.separators, x.separator(n))
		walk(le.Uint32(node[12:]), depth+1)
	}
	walk(root, 1)
	return o
}

func (x index) store(o outline) {
	nodes := len(o.separators)
	places := vanEmdeBoas(nodes)
	pages := max(1, (nodes+nodesInPage-1)/nodesInPage)
	image := make([]byte, pages*pager.Payload)
	var build func(from, to int) uint32
	build = func(from, to int) uint32 {
		if from == to {
			return o.targets[from]
		}
		middle := (from + to) / 2
		left, right := build(from, middle), build(middle+1, to)
		n, separator := places[middle], o.separators[middle]
		node := image[n/nodesInPage*pager.Payload+indexHeader+n%nodesInPage*nodeSize:]
		le.PutUint64(node, prefixOf(separator))
		le.PutUint32(node[8:], left)
		le.PutUint32(node[12:], right)
		le.PutUint16(node[20:], uint16(len(separator)))
		if len(separator) > prefixSize {
			le.PutUint32(node[16:], uint32(len(image)))
			image = append(image, separator[prefixSize:]...)
		}
		return isNode | uint32(n)
	}
	root := build(0, nodes)
	le.PutUint32(image, root)
	le.PutUint32(image[4:], uint32(nodes))
	x.txn.CopyIn(image, x.space, x.first, 0)
}

// vanEmdeBoas returns the place of each node, in key order, of the tree that has the
// middle of each range at its root.
func vanEmdeBoas(nodes int) []int {
	places, next := make([]int, nodes), 0
	var lay func(from, to, height int)
	var layBelow func(from, to, height, skip int)
	// lay places the top height levels of a range's tree.
	lay = func(from, to, height int) {
		switch top := height / 2; {
		case from == to:
		case height == 1:
			places[(from+to)/2] = next
			next++
		default:
			lay(from, to, top)
			layBelow(from, to, height-top, top)
		}
	}
	// layBelow lays out each tree that hangs skip levels down.
	layBelow = func(from, to, height, skip int) {
		if skip == 0 || from == to {
			lay(from, to, height)
			return
		}
		middle := (from + to) / 2
		layBelow(from, middle, height, skip-1)
		layBelow(middle+1, to, height, skip-1)
	}
	lay(0, nodes, bits.Len(uint(nodes)))
	return places
}

// between returns the shortest key above low that is not above high.
func between(low, high []byte) []byte {
	n := 0
	for n < len(low) && low[n] == high[n] {
		n++
	}
	return bytes.Clone(high[:n+1])
}
