package remote

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/internal/testkit/proxy"
	"github.com/transactors/transactors/tl2"
)

// test/remotefaults has more of these, with processes and a NATS cluster.

func TestASilentNodeIsReportedAndNothingCommits(t *testing.T) {
	w := newWorld(t)
	east, network := w.nodeBehindProxy()
	b := w.bank(east, w.node(), w.node(shortLease))
	network.Stall()
	require.ErrorIs(t, b.pay(10), ErrUnavailable)
	network.Heal()
	require.NoError(t, b.pay(1))
	b.requireBalances(99, 1)
}

func TestBranchesSettleWithoutACoordinatorThatIsCutOff(t *testing.T) {
	for name, c := range map[string]struct {
		moment proxy.Moment
		match  string
		paid   int
	}{
		"before its decision": {proxy.Before, "$KV.transactors.d.", 0},
		"after its decision":  {proxy.Before, `"kind":"commit"`, 10},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			teller, network := w.nodeBehindProxy()
			b := w.bank(w.node(shortLease), w.node(shortLease), teller)
			sprung := network.On(c.moment, c.match, func(*proxy.Link) { network.Stall() })
			ctx, cancel := context.WithCancel(w.ctx)
			defer cancel()
			fee := tl2.NewVar(0)
			wait := testkit.Go(func() error {
				return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
					fee.Set(tx, 10)
					return move(tx, b.ann, b.bob, 10)
				})
			})
			<-sprung
			require.Equal(t, [2]int{100 - c.paid, c.paid}, [2]int{b.annHas.Load(), b.bobHas.Load()})
			if cancel(); c.paid == 0 {
				require.ErrorIs(t, wait(), tl2.ErrOutcomeUnknown)
			} else {
				require.NoError(t, wait())
			}
			network.Heal()
			require.Equal(t, c.paid, fee.Load())
			b.requireBalances(100-c.paid, c.paid)
		})
	}
}

func TestALostConnectionLosesAndRepeatsNothing(t *testing.T) {
	for _, match := range []string{`"kind":"call"`, `"kind":"lock"`, `"kind":"vote"`, "$KV.transactors.d.", `"kind":"commit"`} {
		for _, moment := range []proxy.Moment{proxy.Before, proxy.After} {
			t.Run(moment.String()+" "+match, func(t *testing.T) {
				w := newWorld(t)
				teller, network := w.nodeBehindProxy()
				b := w.bank(w.node(), w.node(), teller)
				sprung := network.On(moment, match, (*proxy.Link).Cut)
				require.NoError(t, b.pay(10))
				<-sprung
				b.requireBalances(90, 10)
			})
		}
	}
}

func TestASlowBodyOrHandlerOutlivesItsLease(t *testing.T) {
	b := newBank(t, shortLease)
	messages := b.tap("transactors.node.*")
	release, finish := signal()
	expose(b.world, b.west, "slow", func(*tl2.Tx, int) (int, error) { <-release; return 0, nil })
	slow, attempts := b.lookup(b.teller, "slow"), 0
	wait := testkit.Go(func() error {
		return b.atomically(func(tx *tl2.Tx) error { attempts++; return move(tx, slow, b.ann, 1) })
	})
	b.until("two leases have passed", func() bool { return messages(`"working"`) >= 11 })
	finish()
	require.NoError(t, wait())
	require.Equal(t, 1, attempts)
	b.requireBalances(101, 0)
}

func TestClosingANodeRollsBackWhatHasNotPrepared(t *testing.T) {
	b := newBank(t, shortLease)
	err := b.atomically(func(tx *tl2.Tx) error {
		err := move(tx, b.ann, b.bob, 10)
		require.NoError(t, b.west.Close(b.ctx))
		return err
	})
	require.ErrorIs(t, err, ErrUnavailable)
	b.requireBalances(100, 0)
}

func TestCloseWaitsForACommitThatIsBeingDecided(t *testing.T) {
	w := newWorld(t)
	teller, network := w.nodeBehindProxy()
	b := w.bank(w.node(), w.node(), teller)
	var closed func() error
	network.On(proxy.After, "$KV.transactors.d.", func(*proxy.Link) {
		closed = testkit.Go(func() error { return teller.Close(w.ctx) })
		w.until("it is closing", func() bool { return teller.usable() != nil })
		ended, cancel := context.WithCancel(w.ctx)
		cancel()
		assert.ErrorIs(t, teller.Close(ended), context.Canceled, "a second Close heeds its own context")
	})
	fee := tl2.NewVar(0)
	require.NoError(t, b.atomically(func(tx *tl2.Tx) error { fee.Set(tx, 1); return move(tx, b.ann, b.bob, 10) }))
	require.NoError(t, closed())
	require.Equal(t, 1, fee.Load())
	b.requireBalances(90, 10)
}

func TestACopyOfTheFirstCallCannotStandInForAForgottenBranch(t *testing.T) {
	b, attempts := newBank(t), 0
	require.NoError(t, b.atomically(func(tx *tl2.Tx) error {
		had, err := b.ann.Call(tx, 0)
		if attempts++; attempts == 1 {
			id := fmt.Sprintf("%x.%x", b.teller.id, b.teller.serial.Load())
			b.teller.tell(b.east.subject, message{Kind: kindAlive, Branch: id, Why: whyEnded})
			b.until("the branch has expired", func() bool { return b.east.Branches() == 0 })
			b.east.forgetBranches()
			b.east.forgetBranches()
			b.annHas.Store(7)
			b.teller.ask(b.east.subject, message{Kind: kindCall, Branch: id, Seq: 1, Call: 1, Service: "ann", payload: []byte("0")}.encode())
		}
		_, doubleErr := b.ann.Call(tx, had)
		return errors.Join(err, doubleErr)
	}))
	b.requireBalances(14, 0)
}

func TestADeadBranchDoesNotKeepTheOutcomeFromALiveOne(t *testing.T) {
	w := newWorld(t)
	first, firstNetwork := w.nodeBehindProxy()
	second, secondNetwork := w.nodeBehindProxy()
	if first.subject > second.subject {
		first, second, firstNetwork, secondNetwork = second, first, secondNetwork, firstNetwork
	}
	teller, network := w.nodeBehindProxy()
	b := w.bank(first, second, teller)
	network.On(proxy.Before, "$KV.transactors.d.", func(*proxy.Link) { firstNetwork.Cut(); secondNetwork.Cut() })
	require.NoError(t, b.pay(10))
	secondNetwork.Heal()
	require.Equal(t, 10, b.bobHas.Load())
	teller.mu.Lock()
	waiting := slices.ContainsFunc(slices.Collect(maps.Values(teller.links)), func(l *link) bool { return l.subject == first.subject })
	teller.mu.Unlock()
	require.True(t, waiting, "the teller has not had to give up on the other first")
	firstNetwork.Heal()
	b.requireBalances(90, 10)
}

func TestCallsEndThoughTheSocketIsFull(t *testing.T) {
	w := newWorld(t)
	expose(w, w.node(), "sink", func(*tl2.Tx, string) (int, error) { return 0, nil })
	guest, network := w.nodeBehindProxy(shortLease)
	sink := lookup[string, int](w, guest, "sink")
	network.Stall()
	for _, err := range testkit.All(8, func(int) error { _, err := sink.Ask(w.ctx, strings.Repeat("x", 900_000)); return err }) {
		require.ErrorIs(t, err, ErrUnavailable)
	}
	require.NoError(t, w.ctx.Err())
}

func TestABranchThatNeverGetsItsLocksIsReported(t *testing.T) {
	b := newBank(t, shortLease)
	expose(b.world, b.west, "reset", func(tx *tl2.Tx, _ int) (int, error) { b.bobHas.Set(tx, 9); return 0, nil })
	reset := b.lookup(b.teller, "reset")
	locked, lock := signal()
	released, release := signal()
	wait := testkit.Go(func() error {
		return b.atomically(func(tx *tl2.Tx) error {
			b.bobHas.Set(tx, 1)
			tx.BeforeCommit(func() { lock(); <-released })
			return nil
		})
	})
	<-locked
	err := b.atomically(func(tx *tl2.Tx) error { return move(tx, b.ann, reset, 1) })
	release()
	require.NoError(t, wait())
	require.ErrorIs(t, err, ErrUnavailable)
	require.ErrorContains(t, err, "a quarter of its lease")
	b.requireBalances(100, 1)
}
