// Package cobtree provides a durable ordered map of byte strings: a cache-oblivious
// B-tree in a [durable.Store].
//
// The entries lie in key order in packed memory arrays: arrays with gaps, kept between
// density thresholds by spreading out ever larger windows. A static search tree in van
// Emde Boas order leads into each, which makes good use of every level of the memory
// hierarchy, so there is no block size to choose.
//
// A single array would now and then have to be rewritten whole, in a transaction that
// conflicts with every other. So an array that outgrows half a megabyte is cut in two,
// under one more such search tree, and no insert moves more entries than that.
package cobtree

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/transactors/transactors/internal/pager"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
)

// The longest key and value, in bytes. Either may be empty.
const (
	MaxKeySize   = 1 << 10
	MaxValueSize = 16 << 20
)

// ErrTooLarge is wrapped by the error for a key or value beyond its limit.
var ErrTooLarge = errors.New("cobtree: too large")

// Tree is a tree in a store. It holds no state, so any number of goroutines and
// processes can use one name. Pages never written read as an empty tree.
type Tree struct {
	store *pager.Store
	// The directory leads to an array; its index to one of its segments.
	directory, segments, overflow, indexes *pager.Space
}

// Open returns the tree with the given name, making an empty one if there is none. It
// runs a transaction of its own, so call it outside any.
func Open(ctx context.Context, s *durable.Store, name string) (*Tree, error) {
	store := (*pager.Store)(s)
	named, err := store.Name(ctx, name, pager.Tree)
	if err != nil {
		return nil, err
	}
	return &Tree{store, named.Spaces[0], named.Spaces[1], named.Spaces[2], named.Spaces[3]}, nil
}

// access is a tree as one transaction sees it. Its methods report damage through
// Txn.Fail, so whoever makes one defers Catch.
type access struct {
	*Tree
	*pager.Txn
}

func (t *Tree) access(tx *tl2.Tx, key []byte, write bool) (access, error) {
	if t == nil || t.store == nil {
		return access{}, stm.Misuse("cobtree: the tree is nil, or was not made by Open")
	}
	if len(key) > MaxKeySize {
		return access{}, fmt.Errorf("%w: the key has %d bytes, and the limit is %d", ErrTooLarge, len(key), MaxKeySize)
	}
	txn, err := t.store.Join((*stm.Tx)(tx))
	if err == nil && write {
		err = txn.Writable()
	}
	return access{t, txn}, err
}

// place is where a key is, or would go.
type place struct {
	route   route // through the directory; its target is the array
	segment uint32
	page    segment
	at      int
	found   bool
}

func (a access) locate(key []byte) (p place) {
	p.route = a.directoryIndex().search(key, false)
	p.segment = a.array(p.route.target).index().search(key, false).target
	p.page = a.array(p.route.target).read(p.segment)
	p.at, p.found = p.page.search(key)
	return p
}

// Get returns a copy of key's value, and whether it has one.
func (t *Tree) Get(tx *tl2.Tx, key []byte) (value []byte, found bool, err error) {
	a, err := t.access(tx, key, false)
	if err != nil {
		return nil, false, err
	}
	defer a.Catch(&err)
	p := a.locate(key)
	if !p.found {
		return nil, false, nil
	}
	e := p.page.entry(p.at)
	if e.overflows() {
		return a.readOverflow(e.value()), true, nil
	}
	return bytes.Clone(e.value()), true, nil
}

// Put sets key's value. It copies both.
func (t *Tree) Put(tx *tl2.Tx, key, value []byte) (err error) {
	if len(value) > MaxValueSize {
		return fmt.Errorf("%w: the value has %d bytes, and the limit is %d", ErrTooLarge, len(value), MaxValueSize)
	}
	a, err := t.access(tx, key, true)
	if err != nil {
		return err
	}
	defer a.Catch(&err)
	p := a.locate(key)
	array := a.array(p.route.target)
	page := array.write(p.segment)
	var old entry
	if p.found {
		if old = page.entry(p.at); old.overflows() {
			a.freeOverflow(key, old.value())
		}
	}
	var room [64]byte
	var e entry
	if len(key)+len(value) <= maxInline {
		e = appendEntry(room[:0], key, value, false)
	} else {
		e = appendEntry(room[:0], key, a.writeOverflow(key, value), true)
	}
	if len(e) == len(old) {
		copy(old, e)
		return nil
	}
	if p.found {
		page.remove(p.at)
	}
	if !page.insert(p.at, e) {
		array.makeRoom(p, bytes.Clone(e))
	} else if len(e) < len(old) {
		array.closeGap(p)
	}
	return nil
}

// Delete removes key, and reports whether it was there.
func (t *Tree) Delete(tx *tl2.Tx, key []byte) (found bool, err error) {
	a, err := t.access(tx, key, true)
	if err != nil {
		return false, err
	}
	defer a.Catch(&err)
	p := a.locate(key)
	if !p.found {
		return false, nil
	}
	array := a.array(p.route.target)
	page := array.write(p.segment)
	if e := page.entry(p.at); e.overflows() {
		a.freeOverflow(key, e.value())
	}
	page.remove(p.at)
	array.closeGap(p)
	return true, nil
}
