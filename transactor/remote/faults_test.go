package remote

import (
	"context"
	"testing"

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
