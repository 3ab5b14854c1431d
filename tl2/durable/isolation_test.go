//go:build linux || darwin

package durable_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cluster"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

func TestTheStoreAndVariablesChangeTogether(t *testing.T) {
	a, b := twice(t, quick)
	v := tl2.NewVar(0)
	const rounds = 300
	require.NoError(t, errors.Join(testkit.All(6, func(i int) (err error) {
		o := []opening{a, b}[i%2]
		for round := 0; round < rounds && err == nil; round++ {
			err = o.run(func(tx *tl2.Tx) error {
				if round%2 == 0 {
					v.Get(tx)
				}
				if assert.Equal(t, o.get(tx, 0), v.Get(tx)); i >= 3 {
					return nil
				}
				v.Set(tx, v.Get(tx)+1)
				return o.add(tx, 0, 1)
			})
		}
		return err
	})...))
	assert.Equal(t, []int{3 * rounds, 3 * rounds}, []int{v.Load(), a.load(0)})
	require.ErrorIs(t, a.run(func(tx *tl2.Tx) error {
		v.Set(tx, -1)
		tx.OnPrepare(func() error { return errGiveUp })
		return a.add(tx, 0, 1)
	}), errGiveUp)
	assert.Equal(t, []int{3 * rounds, 3 * rounds}, []int{v.Load(), a.load(0)})
}

func TestANewVariableIsNotSeenWithAnOldPage(t *testing.T) {
	a, b := twice(t, quick)
	v := tl2.NewVar(0)
	a.must(func(tx *tl2.Tx) error {
		page := a.get(tx, 0)
		if page == 0 {
			require.NoError(t, b.bump(0))
			v.Store(1)
		}
		assert.Equal(t, page, v.Get(tx))
		return nil
	})
}

func TestASnapshotHasNoCommitWithoutThoseBeforeIt(t *testing.T) {
	a, b := twice(t, quick)
	v := tl2.NewVar(0)
	validated, proceed := make(chan struct{}), make(chan struct{})
	first := testkit.Go(func() error {
		return a.run(func(tx *tl2.Tx) error {
			tx.OnPrepare(func() error { close(validated); <-proceed; return nil })
			return a.add(tx, 0, 1+v.Get(tx))
		})
	})
	<-validated
	v.Store(1) // comes after first, which read 0
	time.AfterFunc(50*time.Millisecond, func() { close(proceed) })
	b.must(func(tx *tl2.Tx) error {
		assert.Equal(t, []int{1, 1}, []int{v.Get(tx), b.get(tx, 0)})
		return nil
	})
	require.NoError(t, first())
}

func TestNoWriteSkewBetweenAVariableAndAPage(t *testing.T) {
	for inner := range 2 {
		a, b := twice(t, quick)
		v := tl2.NewVar(0)
		claims := []func(*tl2.Tx, func()) error{
			func(tx *tl2.Tx, pause func()) error {
				taken := a.get(tx, 0)
				pause()
				v.Set(tx, 1-taken)
				return nil
			},
			func(tx *tl2.Tx, pause func()) error {
				defer pause()
				return b.add(tx, 0, 1-v.Get(tx))
			},
		}
		overtaken := false
		a.must(func(tx *tl2.Tx) error {
			return claims[1-inner](tx, func() {
				if !overtaken {
					overtaken = true
					a.must(func(tx *tl2.Tx) error { return claims[inner](tx, func() {}) })
				}
			})
		})
		assert.Equal(t, 1, v.Load()+a.load(0))
	}
}

func TestAClusterCommitsItsMembersPagesTogether(t *testing.T) {
	a, b := twice(t, quick)
	trade := func(members [2]opening, cell [2]int) error {
		boxes := []*mailbox.Mailbox[int]{mailbox.New[int](), mailbox.New[int]()}
		ctx, cancel := context.WithCancel(testkit.Context(t))
		defer cancel()
		return errors.Join(testkit.All(2, func(i int) error {
			err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				if err := errors.Join(members[i].add(tx, cell[i], 1), boxes[i].Send(tx, i)); err != nil {
					return err
				}
				_, err := boxes[1-i].Receive(tx)
				return err
			})
			if err != nil {
				cancel() // the other would wait for a new partner
			}
			return err
		})...)
	}
	stop := keepOn(func() error {
		return b.run(func(tx *tl2.Tx) error {
			assert.Equal(t, b.get(tx, 0), b.get(tx, 1))
			return errors.Join(b.add(tx, 0, 0), b.add(tx, 2, 1))
		})
	})
	for range 30 {
		require.NoError(t, trade([2]opening{a, a}, [2]int{0, 1}))
	}
	require.NoError(t, stop())
	require.ErrorIs(t, trade([2]opening{a, a}, [2]int{0, 0}), cluster.ErrConflict)
	require.ErrorContains(t, trade([2]opening{a, b}, [2]int{0, 1}), "two openings")
	assert.Equal(t, []int{30, 30}, []int{b.load(0), b.load(1)})
}

func TestRetryIsWokenByAnotherOpening(t *testing.T) {
	a, b := twice(t, quick)
	const turns = 20
	require.NoError(t, errors.Join(testkit.All(2, func(i int) (err error) {
		o := []opening{a, b}[i]
		for turn := 0; turn < turns && err == nil; turn++ {
			err = o.run(func(tx *tl2.Tx) error {
				if o.get(tx, 0)%2 != i {
					tx.Retry()
				}
				return o.add(tx, 0, 1)
			})
		}
		return err
	})...))
	assert.Equal(t, 2*turns, a.load(0))
}

func TestASlowTransactionIsNotStarvedByAnotherOpening(t *testing.T) {
	a, b := twice(t, quick)
	stop := keepOn(func() error { return b.bump(0) })
	assert.NoError(t, a.run(func(tx *tl2.Tx) error {
		err := errors.Join(a.add(tx, 0, 1), a.add(tx, 1, 1))
		time.Sleep(20 * time.Millisecond)
		return err
	}))
	require.NoError(t, stop())
	assert.Equal(t, 1, b.load(1))
}

func TestTwoStoresAreSeenAtOneInstant(t *testing.T) {
	first, second := open(t, t.TempDir(), quick), open(t, t.TempDir(), quick)
	stop := keepOn(func() error { return errors.Join(first.bump(0), second.bump(0)) })
	for range 500 {
		first.must(func(tx *tl2.Tx) error {
			first.get(tx, 1)
			behind := second.get(tx, 0)
			assert.Contains(t, []int{0, 1}, first.get(tx, 0)-behind)
			return nil
		})
	}
	require.NoError(t, stop())
}

func TestAWaitForTheWriteLockEndsWithItsContext(t *testing.T) {
	a, b := twice(t, quick)
	a.must(func(tx *tl2.Tx) error {
		tx.OnPrepare(func() error {
			for _, err := range testkit.All(4, func(i int) error {
				ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
				defer cancel()
				return tl2.Atomically(ctx, func(tx *tl2.Tx) error { return []opening{a, b}[i%2].add(tx, 1, 1) })
			}) {
				assert.ErrorIs(t, err, context.DeadlineExceeded)
			}
			return nil
		})
		return a.add(tx, 0, 1)
	})
	require.NoError(t, errors.Join(b.bump(0), a.bump(0)))
	assert.Equal(t, []int{3, 0}, []int{b.load(0), b.load(1)})
}
