//go:build linux || darwin

package services_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
	"github.com/transactors/transactors/tl2/durable/cobtree"
	"github.com/transactors/transactors/transactor/services"
)

func TestADurableTreeIsAServiceWhoseCommitsOutliveIt(t *testing.T) {
	dir := t.TempDir()
	serve := func() (*durable.Store, *services.Map[int, string]) {
		store := must(durable.Open(dir))
		t.Cleanup(func() { require.NoError(t, store.Close()) })
		m := cobtree.NewMap(must(cobtree.Open(t.Context(), store, "m")), cobtree.IntCodec[int](), cobtree.StringCodec[string]())
		return store, services.NewMap(must(services.ServeFallibleMap(newSystem(t), m)))
	}
	store, m := serve()
	commit(t, func(tx *tl2.Tx) {
		for key, value := range []string{"a", "b", "c", "d"} {
			require.NoError(t, m.Put(tx, key-2, value))
		}
		require.True(t, must(m.Delete(tx, 0)))
		require.Equal(t, "b", found(m.Get(tx, -1)))
		require.ErrorIs(t, m.Put(tx, 1, string(make([]byte, cobtree.MaxValueSize+1))), cobtree.ErrTooLarge)
	})
	abort(t, func(tx *tl2.Tx) { require.NoError(t, m.Put(tx, 9, "undone")) })
	require.NoError(t, store.Close())
	require.ErrorIs(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error { return m.Put(tx, 9, "late") }), durable.ErrClosed)

	_, m = serve()
	commit(t, func(tx *tl2.Tx) {
		require.Equal(t, services.Page[int, string]{Keys: []int{-2, -1, 1}, Values: []string{"a", "b", "d"}}, must(m.All(tx, 9)))
		require.Equal(t, services.Page[int, string]{Keys: []int{-1}, Values: []string{"b"}, More: true, Next: 1},
			must(m.Range(tx, -1, 5, 1)))
	})
}
