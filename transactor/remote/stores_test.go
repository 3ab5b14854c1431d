//go:build linux || darwin

package remote

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
	"github.com/transactors/transactors/tl2/durable/cobtree"
)

func (w *world) tree(dir string) *cobtree.Tree {
	store, err := durable.Open(dir)
	require.NoError(w.t, err)
	w.t.Cleanup(func() { w.settle(); require.NoError(w.t, store.Close()) })
	tree, err := cobtree.Open(w.ctx, store, "tree")
	require.NoError(w.t, err)
	return tree
}

var entry = []byte("key")

func TestAResourceThatCannotPrepareIsRefused(t *testing.T) {
	b := newBank(t)
	tree := b.tree(t.TempDir())
	put := func(tx *tl2.Tx, _ int) (int, error) { return 0, tree.Put(tx, entry, nil) }
	expose(b.world, b.west, "log", put)
	for _, write := range []func(*tl2.Tx, int) (int, error){put, b.lookup(b.teller, "log").Call} {
		require.ErrorContains(t, b.atomically(func(tx *tl2.Tx) error {
			_, writeErr := write(tx, 0)
			return errors.Join(writeErr, move(tx, b.ann, b.bob, 10))
		}), "cannot prepare")
	}
	b.requireBalances(100, 0)
}

func TestOneStoreCanBeReadOnTwoNodes(t *testing.T) {
	b, dir := newBank(t), t.TempDir()
	here, there := b.tree(dir), b.tree(dir)
	expose(b.world, b.west, "reader", func(tx *tl2.Tx, _ int) (int, error) { _, _, err := there.Get(tx, entry); return 0, err })
	reader := b.lookup(b.teller, "reader")
	for amount := range 2 {
		require.NoError(t, b.atomically(func(tx *tl2.Tx) error {
			_, _, err := here.Get(tx, entry)
			return errors.Join(err, move(tx, reader, b.bob, amount))
		}))
	}
	b.requireBalances(100, 1)
}

func TestAStoreThatIsOnlyReadIsStillValidated(t *testing.T) {
	b := newBank(t)
	tree := b.tree(t.TempDir())
	require.NoError(t, b.atomically(func(tx *tl2.Tx) error {
		_, found, err := tree.Get(tx, entry)
		if err != nil || found {
			return err
		}
		err = move(tx, b.ann, b.bob, 10)
		return errors.Join(err, b.atomically(func(tx *tl2.Tx) error { return tree.Put(tx, entry, nil) }))
	}))
	b.requireBalances(100, 0)
}

func TestNodesThatReadTheirOwnStoresCanCallEachOther(t *testing.T) {
	w := newWorld(t)
	nodes, trees := []*Node{w.node(), w.node()}, []*cobtree.Tree{w.tree(t.TempDir()), w.tree(t.TempDir())}
	var counts [2]tl2.Var[int]
	for i, n := range nodes {
		expose(w, n, n.subject, func(tx *tl2.Tx, _ int) (int, error) {
			counts[i].Set(tx, counts[i].Get(tx)+1)
			_, _, err := trees[i].Get(tx, entry)
			return 0, err
		})
	}
	const rounds = 50
	noneFailed(t, 2, func(i int) (err error) {
		other := w.lookup(nodes[i], nodes[1-i].subject)
		for round := 0; round < rounds && err == nil; round++ {
			err = w.atomically(func(tx *tl2.Tx) error {
				_, _, err := trees[i].Get(tx, entry)
				_, callErr := other.Call(tx, 0)
				return errors.Join(err, callErr)
			})
		}
		return err
	})
	require.Equal(t, [2]int{rounds, rounds}, [2]int{counts[0].Load(), counts[1].Load()})
}

func TestCommitsThatEachWriteTheStoreTheOtherReadsDoNotDeadlock(t *testing.T) {
	b := newBank(t)
	trees := []*cobtree.Tree{b.tree(t.TempDir()), b.tree(t.TempDir())}
	noneFailed(t, 2, func(i int) (err error) {
		for round := 0; round < 50 && err == nil; round++ {
			err = b.atomically(func(tx *tl2.Tx) error {
				_, callErr := b.ann.Call(tx, 0)
				_, _, getErr := trees[1-i].Get(tx, entry)
				return errors.Join(callErr, getErr, trees[i].Put(tx, entry, []byte{byte(round)}))
			})
		}
		return err
	})
}

func TestAVetoThatRestsOnAStaleStoreIsNotPassedOn(t *testing.T) {
	b := newBank(t)
	tree := b.tree(t.TempDir())
	expose(b.world, b.west, "auditor", func(tx *tl2.Tx, found bool) (int, error) {
		tx.OnPrepare(func() error { return map[bool]error{false: errFunds}[found] })
		return 0, nil
	})
	auditor := lookup[bool, int](b.world, b.teller, "auditor")
	require.NoError(t, b.atomically(func(tx *tl2.Tx) error {
		_, found, err := tree.Get(tx, entry)
		_, auditErr := auditor.Call(tx, found)
		if !found {
			require.NoError(t, b.atomically(func(tx *tl2.Tx) error { return tree.Put(tx, entry, nil) }))
		}
		return errors.Join(err, auditErr)
	}))
}
