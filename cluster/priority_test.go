package cluster_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

// The clock in these tests is the bubble's. It moves only if somebody sits out a
// lease, so what they measure is who waited and not how fast anything ran.

// startHolder makes a transaction lose until it has a lease, and then run body.
func startHolder(ctx context.Context, body func(*tl2.Tx) error) (wait func() error) {
	var bait [8]tl2.Var[int]
	attempt := 0
	leased := make(chan struct{})
	wait = start(ctx, func(tx *tl2.Tx) error {
		if attempt++; attempt <= len(bait) {
			v := &bait[attempt-1]
			v.Get(tx)
			v.Store(1)
			v.Get(tx)
		}
		if attempt == len(bait)+1 {
			close(leased)
		}
		return body(tx)
	})
	<-leased
	synctest.Wait()
	return wait
}

func TestStarvingClusterGainsPriority(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var hot tl2.Var[int]
		writing, stop := context.WithCancel(ctx)
		writer := testkit.Go(func() error {
			for writing.Err() == nil {
				hot.Store(1)
				time.Sleep(time.Millisecond)
			}
			return nil
		})
		attempts := 0
		errs := make(ring, 3).run(ctx, func(tx *tl2.Tx, i int) error {
			switch i {
			case 0:
				attempts++
				hot.Get(tx)
			case 1:
				time.Sleep(10 * time.Millisecond)
			}
			return nil
		})
		stop()
		require.NoError(t, errors.Join(append(errs, writer())...))
		require.Greater(t, attempts, 4)
		require.Less(t, attempts, 36)
	})
}

func TestReceiverInheritsItsSendersLease(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var box mailbox.Mailbox[int]
		var x tl2.Var[int]
		release := make(chan struct{})
		holder := startHolder(ctx, func(tx *tl2.Tx) error {
			defer func() { <-release }()
			return box.Send(tx, 1)
		})
		attempts := 0
		receiver := start(ctx, func(tx *tl2.Tx) error {
			attempts++
			x.Get(tx)
			_, err := box.Receive(tx)
			return err
		})
		writer := start(ctx, func(tx *tl2.Tx) error { x.Set(tx, 1); return nil })
		early := x.Load()
		close(release)
		require.NoError(t, errors.Join(holder(), receiver(), writer()))
		require.Zero(t, early)
		require.Equal(t, 1, attempts)
	})
}

func TestHolderDelaysNobodyItDependsOn(t *testing.T) {
	// The writer is already waiting for the lease when the last edge appears.
	for name, last := range map[string]int{"the holder's edge": 0, "a middle edge": 1, "the edge to the writer": 2} {
		t.Run(name, func(t *testing.T) {
			bubble(t, func(ctx context.Context, t *testing.T) {
				var boxes [3]mailbox.Mailbox[int]
				var x tl2.Var[int]
				release := make(chan struct{})
				receive := func(tx *tl2.Tx, i int) error {
					if i == last {
						<-release
					}
					_, err := boxes[i].Receive(tx)
					return err
				}
				relay := func(i int) func(*tl2.Tx) error {
					return func(tx *tl2.Tx) error { return errors.Join(boxes[i-1].Send(tx, 0), receive(tx, i)) }
				}
				holder := startHolder(ctx, func(tx *tl2.Tx) error { x.Get(tx); return receive(tx, 0) })
				first, second := start(ctx, relay(1)), start(ctx, relay(2))
				writer := start(ctx, func(tx *tl2.Tx) error { x.Set(tx, 1); return boxes[2].Send(tx, 0) })
				before := x.Load()
				close(release)
				synctest.Wait()
				after := x.Load()
				require.NoError(t, errors.Join(holder(), first(), second(), writer()))
				require.Zero(t, before)
				require.Equal(t, 1, after)
			})
		})
	}
}

func TestCancellationReachesAClusterThatWaitsForALease(t *testing.T) {
	for victim := range 2 {
		bubble(t, func(ctx context.Context, t *testing.T) {
			var x tl2.Var[int]
			release := make(chan struct{})
			holder := startHolder(ctx, func(tx *tl2.Tx) error { x.Get(tx); <-release; return nil })
			r := make(ring, 2)
			var waits [2]func() error
			var cancels [2]func()
			for i := range r {
				own, cancel := context.WithCancel(ctx)
				defer cancel()
				cancels[i], waits[i] = cancel, start(own, func(tx *tl2.Tx) error { x.Set(tx, 1); return r.join(tx, i) })
			}
			began := time.Now()
			for _, i := range []int{victim, 1 - victim} {
				cancels[i]()
				require.ErrorIs(t, waits[i](), context.Canceled)
			}
			close(release)
			require.NoError(t, holder())
			require.Zero(t, time.Since(began))
			require.Zero(t, x.Load())
		})
	}
}
