package remote

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestASendIsHandledOnceAndOnlyAfterTheCommit(t *testing.T) {
	b := newBank(t)
	require.ErrorIs(t, b.atomically(func(tx *tl2.Tx) error { return errors.Join(b.bob.Send(tx, 1000), errChanged) }), errChanged)
	require.NoError(t, b.atomically(func(tx *tl2.Tx) error {
		require.ErrorIs(t, tx.Nested(func(tx *tl2.Tx) error { return errors.Join(b.bob.Send(tx, 100), errChanged) }), errChanged)
		return errors.Join(b.bob.Send(tx, 10), b.bob.Send(tx, 1))
	}))
	b.settle()
	require.NoError(t, b.system.Drain(b.ctx))
	b.requireBalances(100, 11)
}

func TestSendsOfSuccessiveTransactionsKeepTheirOrder(t *testing.T) {
	b := newBank(t)
	handled := make(chan int, 2)
	expose(b.world, b.west, "log", func(tx *tl2.Tx, n int) (int, error) { tx.AfterCommit(func() { handled <- n }); return 0, nil })
	held, release := signal()
	expose(b.world, b.west, "slow", func(tx *tl2.Tx, _ int) (int, error) { tx.BeforeCommit(func() { <-held }); return 0, nil })
	log, slow := b.lookup(b.teller, "log"), b.lookup(b.teller, "slow")
	require.NoError(t, b.atomically(func(tx *tl2.Tx) error {
		_, err := slow.Call(tx, 0)
		return errors.Join(err, log.Send(tx, 1))
	}))
	messages := b.tap("transactors.node.*")
	wait := testkit.Go(func() error { return b.atomically(func(tx *tl2.Tx) error { return log.Send(tx, 2) }) })
	b.until("the second is held up, or through", func() bool { return messages(`"lock"`) > 1 || len(handled) > 0 })
	release()
	require.NoError(t, wait())
	require.Equal(t, []int{1, 2}, []int{<-handled, <-handled})
}

func TestASlowHandlerAfterACommitHoldsUpNoLaterSend(t *testing.T) {
	b := newBank(t)
	held, release := signal()
	defer release()
	expose(b.world, b.west, "slow", func(tx *tl2.Tx, _ int) (int, error) { tx.AfterCommit(func() { <-held }); return 0, nil })
	slow := b.lookup(b.teller, "slow")
	require.NoError(t, b.atomically(func(tx *tl2.Tx) error {
		_, err := slow.Call(tx, 0)
		return errors.Join(err, b.bob.Send(tx, 1))
	}))
	require.NoError(t, b.atomically(func(tx *tl2.Tx) error { return b.bob.Send(tx, 2) }))
	b.until("both are handled", func() bool { return b.bobHas.Load() == 3 })
}

func TestMembersOfAClusterCommitTheirRemoteCallsTogether(t *testing.T) {
	b := newBank(t)
	clerk, err := transactor.Serve(b.system, b.bob.Call)
	require.NoError(t, err)
	pay := func(amount int) error {
		return b.atomically(func(tx *tl2.Tx) error {
			if _, err := clerk.Request(tx, amount).Wait(tx); err != nil {
				return err
			}
			_, err := b.ann.Call(tx, -amount)
			return err
		})
	}
	require.ErrorIs(t, pay(150), errFunds)
	b.requireBalances(100, 0)
	require.NoError(t, pay(60))
	b.requireBalances(40, 60)
}

func TestAClusterIsNotBlamedForLosingToOutsiders(t *testing.T) {
	w := newWorld(t)
	host := w.node()
	b := w.bank(host, host, w.node())
	clerk, err := transactor.Serve(b.system, b.bob.Call)
	require.NoError(t, err)
	attempts := 0
	require.NoError(t, b.atomically(func(tx *tl2.Tx) error {
		_, requestErr := clerk.Request(tx, 1).Wait(tx)
		_, callErr := b.ann.Call(tx, 0)
		if attempts++; attempts <= 9 {
			b.annHas.Store(attempts)
		}
		return errors.Join(requestErr, callErr)
	}))
	b.requireBalances(9, 1)
}
