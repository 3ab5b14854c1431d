package remote

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func echo(w *world) *transactor.Service[int, int] {
	service, err := transactor.Serve(w.system, func(_ *tl2.Tx, n int) (int, error) { return n, nil })
	require.NoError(w.t, err)
	return service
}

func TestANameHasOneOwner(t *testing.T) {
	w := newWorld(t)
	nodes, service := []*Node{w.node(), w.node(), w.node()}, echo(w)
	owners := 0
	for _, err := range testkit.All(6, func(i int) error { return Expose(w.ctx, nodes[i%3], "one", service) }) {
		if err == nil {
			owners++
		} else {
			require.ErrorIs(t, err, transactor.ErrNameTaken)
		}
	}
	require.Equal(t, 1, owners)
	for _, n := range nodes {
		got, err := w.lookup(n, "one").Ask(w.ctx, 7)
		require.NoError(t, err)
		require.Equal(t, 7, got)
	}
}

func TestANameIsTextAndNotASubject(t *testing.T) {
	w := newWorld(t)
	host, guest := w.node(), w.node()
	names := []string{"a.b", "a.*", ">", "a b\r\nPUB x 0", "identity", "ünï", strings.Repeat("n", longestName)}
	for i, name := range names {
		w.account(host, name, i)
	}
	for i, name := range names {
		got, err := w.lookup(guest, name).Ask(w.ctx, 0)
		require.NoError(t, err, "%q", name)
		require.Equal(t, i, got)
	}
}

func TestNamespacesDoNotSeeEachOther(t *testing.T) {
	w := newWorld(t)
	w.account(w.node(), "ann", 0)
	_, err := Lookup[int, int](w.ctx, w.node(WithNamespace("other")), "ann")
	require.ErrorIs(t, err, transactor.ErrNotFound)
}

func TestCallersFollowANameThatMoves(t *testing.T) {
	b := newBank(t)
	require.NoError(t, b.pay(10))
	require.NoError(t, b.west.Close(b.ctx))
	require.ErrorIs(t, b.pay(10), transactor.ErrNotFound)
	b.requireBalances(90, 10)

	b.bobHas = b.account(b.node(), "bob", 10)
	require.NoError(t, b.pay(10))
	b.requireBalances(80, 20)
}

func TestAStaleOwnerCommitsNothingUnderTheName(t *testing.T) {
	w := newWorld(t)
	stale, network := w.nodeBehindProxy(shortLease)
	old := w.account(stale, "ann", 100)
	fromAfar, fromItself := w.lookup(w.node(), "ann"), w.lookup(stale, "ann")

	var current *tl2.Var[int]
	err := w.atomically(func(tx *tl2.Tx) error {
		_, err := fromItself.Call(tx, 1)
		if current == nil {
			network.Stall()
			current = w.account(w.node(), "ann", 100) // waits out the lease
			network.Heal()
		}
		return err
	})
	require.ErrorIs(t, err, ErrUnavailable)

	for _, ann := range []transactor.Caller[int, int]{fromAfar, fromItself} {
		_, err = ann.Ask(w.ctx, 10)
		require.NoError(t, err)
	}
	require.Equal(t, 100, old.Load())
	require.Equal(t, 120, current.Load())
}

func TestABranchOnAnOwnerThatHasSinceBeenReplacedVotesNo(t *testing.T) {
	w := newWorld(t)
	stale := w.node()
	old := w.account(stale, "ann", 100)
	ann := w.lookup(w.node(), "ann")
	var current *tl2.Var[int]
	require.NoError(t, w.atomically(func(tx *tl2.Tx) error {
		_, err := ann.Call(tx, 1)
		if current == nil {
			// As if its renewals had not got through, while its branch's messages had.
			e := stale.exposure("ann")
			key, _ := nameKey("ann")
			_, putErr := stale.bucket.Put(w.ctx, key, nil)
			require.NoError(t, putErr)
			current = w.account(w.node(), "ann", 100)
			w.until("its lease has run out", func() bool { return !e.owned() })
		}
		return err
	}))
	require.Equal(t, 100, old.Load())
	require.Equal(t, 101, current.Load())
}

func TestAKeyAlwaysGoesToTheSameShard(t *testing.T) {
	w := newWorld(t)
	var shards []transactor.Caller[string, int]
	guest := w.node()
	for i, host := range []*Node{w.node(), w.node(), guest} {
		expose(w, host, fmt.Sprint(i), func(*tl2.Tx, string) (int, error) { return i, nil })
		shards = append(shards, lookup[string, int](w, guest, fmt.Sprint(i)))
	}
	all, err := Shard(func(key string) string { return key }, shards...)
	require.NoError(t, err)
	picks := ""
	for key := range 30 {
		shard, err := all.Ask(w.ctx, fmt.Sprint("key", key))
		require.NoError(t, err)
		picks += fmt.Sprint(shard)
	}
	// Users' data lies where these put it, so they must hold in every release.
	require.Equal(t, "121220101221121010212001021220", picks)
}

func TestANameThatItsOwnerDoesNotServeIsReported(t *testing.T) {
	b := newBank(t, shortLease)
	key, _ := nameKey("ghost") // as an Expose leaves it whose context ends at the last moment
	_, err := b.east.bucket.Put(b.ctx, key, []byte(b.east.subject+" 1s"))
	require.NoError(t, err)
	for _, n := range []*Node{b.teller, b.east} {
		_, err = b.lookup(n, "ghost").Ask(b.ctx, 1)
		require.ErrorIs(t, err, ErrUnavailable)
	}
}
