package remote

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestATransactionCommitsEverywhereOrNowhere(t *testing.T) {
	b := newBank(t)
	require.ErrorIs(t, b.pay(150), errFunds)
	b.requireBalances(100, 0)

	fee := tl2.NewVar(0)
	then := func(end func(*tl2.Tx) error) error {
		return b.atomically(func(tx *tl2.Tx) error {
			fee.Set(tx, fee.Get(tx)+1)
			return errors.Join(move(tx, b.ann, b.bob, 60), end(tx))
		})
	}
	require.ErrorIs(t, then(func(*tl2.Tx) error { return errChanged }), errChanged)
	require.PanicsWithValue(t, "oops", func() { _ = then(func(*tl2.Tx) error { panic("oops") }) })
	require.ErrorIs(t, then(func(tx *tl2.Tx) error { tx.OnPrepare(func() error { return errChanged }); return nil }), errChanged)
	b.requireBalances(100, 0)
	require.Zero(t, fee.Load())

	require.NoError(t, then(func(*tl2.Tx) error { return nil }))
	b.requireBalances(40, 60)
	require.Equal(t, 1, fee.Load())
}

func TestAVetoOnOneNodeStopsThemAll(t *testing.T) {
	b := newBank(t)
	expose(b.world, b.west, "auditor", func(tx *tl2.Tx, _ int) (int, error) {
		tx.OnPrepare(func() error { return errFunds })
		return 0, nil
	})
	auditor := b.lookup(b.teller, "auditor")
	require.ErrorIs(t, b.atomically(func(tx *tl2.Tx) error { return move(tx, b.ann, auditor, 1) }), errFunds)
	b.requireBalances(100, 0)
}

func TestCancellationEndsARemoteWaitAndItsBranches(t *testing.T) {
	b := newBank(t)
	waiting, arrive := signal()
	expose(b.world, b.west, "slow", func(tx *tl2.Tx, _ int) (int, error) {
		arrive()
		<-tx.Context().Done()
		return 0, nil
	})
	slow := b.lookup(b.teller, "slow")
	ctx, cancel := context.WithCancel(b.ctx)
	wait := testkit.Go(func() error {
		return tl2.Atomically(ctx, func(tx *tl2.Tx) error { return move(tx, slow, b.ann, 1) })
	})
	<-waiting
	cancel()
	require.ErrorIs(t, wait(), context.Canceled)
	b.requireBalances(100, 0)
}

func TestNoTransactionSeesPartOfAnother(t *testing.T) {
	b := newBank(t)
	noneFailed(t, 6, func(worker int) error {
		// Every node coordinates, so some accounts are local, and the calls come in both orders.
		n := b.nodes[worker%3]
		accounts := []transactor.Caller[int, int]{b.lookup(n, "ann"), b.lookup(n, "bob")}
		random := rand.New(rand.NewPCG(1, uint64(worker)))
		for range 30 {
			first, amount := random.IntN(2), random.IntN(30)
			from, to := accounts[first], accounts[1-first]
			if err := b.atomically(func(tx *tl2.Tx) error { return move(tx, from, to, amount) }); err != nil && !errors.Is(err, errFunds) {
				return err
			}
			total, err := tl2.Compute(b.ctx, func(tx *tl2.Tx) (int, error) {
				x, errX := from.Call(tx, 0)
				y, errY := to.Call(tx, 0)
				return x + y, errors.Join(errX, errY)
			})
			if assert.Equal(t, 100, total); err != nil {
				return err
			}
		}
		return nil
	})
	b.settle()
	require.Equal(t, 100, b.annHas.Load()+b.bobHas.Load())
}

func TestTwoThatEachReadWhereTheOtherWritesDoNotBothCommit(t *testing.T) {
	b := newBank(t)
	accounts := []transactor.Caller[int, int]{b.ann, b.bob}
	for range 20 {
		b.annHas.Store(0)
		b.bobHas.Store(0)
		var ran atomic.Int32
		both, release := signal()
		noneFailed(t, 2, func(i int) error {
			return b.atomically(func(tx *tl2.Tx) error {
				other, err := accounts[1-i].Call(tx, 0)
				if err == nil && other == 0 {
					_, err = accounts[i].Call(tx, 1)
				}
				if ran.Add(1) == 2 {
					release()
				}
				<-both
				return err
			})
		})
		b.settle()
		require.Equal(t, 1, b.annHas.Load()+b.bobHas.Load())
	}
}

func TestAnErrorFromReadsAtDifferentInstantsIsNotPassedOn(t *testing.T) {
	for name, object := range map[string]func() error{
		"error": func() error { return errChanged },
		"panic": func() error { panic("money is missing") },
	} {
		t.Run(name, func(t *testing.T) {
			b, attempts := newBank(t), 0
			require.NoError(t, b.atomically(func(tx *tl2.Tx) error {
				bob, bobErr := b.bob.Call(tx, 0)
				if attempts++; attempts == 1 {
					require.NoError(t, b.pay(10))
				}
				ann, annErr := b.ann.Call(tx, 0)
				if ann+bob != 100 {
					return object()
				}
				return errors.Join(annErr, bobErr)
			}))
			require.Equal(t, 2, attempts)
		})
	}
}

func TestAVetoThatRestsOnAStaleReadIsNotPassedOn(t *testing.T) {
	b := newBank(t)
	for i, n := range []*Node{b.east, b.west} { // the votes are read in order of node
		source, has := []transactor.Caller[int, int]{b.bob, b.ann}[i], []*tl2.Var[int]{b.bobHas, b.annHas}[i]
		expose(b.world, n, n.subject, func(tx *tl2.Tx, seen int) (int, error) {
			tx.OnPrepare(func() error { return map[bool]error{false: errFunds}[seen == 7] })
			return 0, nil
		})
		auditor := b.lookup(b.teller, n.subject)
		require.NoError(t, b.atomically(func(tx *tl2.Tx) error {
			seen, err := source.Call(tx, 0)
			if seen != 7 {
				has.Store(7)
			}
			_, auditErr := auditor.Call(tx, seen)
			return errors.Join(err, auditErr)
		}))
	}
}
