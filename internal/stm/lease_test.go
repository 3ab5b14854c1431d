package stm

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// leaseOn returns the youngest lease so far, good for an hour.
func leaseOn(v *Var) *Tx {
	tx := newTx()
	tx.reads = []*Var{v}
	tx.raiseLease(ages.Add(1), int64(time.Since(epoch)+time.Hour))
	return tx
}

func TestOverlappingLeasesDoNotStarveAWriter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v Var
		holder := leaseOn(&v)
		go v.Store(Pack(1))
		synctest.Wait()
		assert.Zero(t, Unpack[int](v.Load()), "a lease delays Store")
		for range 2 * patience {
			next := leaseOn(&v)
			holder.endLease()
			holder = next
			synctest.Wait()
		}
		assert.Equal(t, 1, Unpack[int](v.Load()))
		holder.endLease()
		synctest.Wait()
		assert.False(t, v.leased())
	})
}

func TestHandlerUnderTheLocksDoesNotSleepForALease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v Var
		defer leaseOn(&v).endLease()
		assert.ErrorIs(t, Run(t.Context(), func(tx *Tx) error {
			tx.Handle(OnPrepare, 0, nil, func() error { v.Store(Pack(1)); return nil })
			return nil
		}), errUnderLocks)
	})
}

type occupying struct{ pausing }

func (occupying) Occupies() bool { return true }

func TestGivingWayEarnsAnAgeButNoLongLease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v Var
		holder, attempts := leaseOn(&v), 0
		require.NoError(t, Run(t.Context(), func(tx *Tx) error {
			if attempts++; attempts == 100 {
				assert.Equal(t, freeLosses, tx.Losses())
				younger := leaseOn(&v)
				tx.Handle(AfterCommit, 0, younger.endLease, nil)
				holder.endLease()
			}
			tx.Enlist(occupying{func() {}})
			tx.Write(&v, Pack(1))
			return nil
		}))
		assert.Equal(t, 100, attempts)
	})
}

func TestGivingWayIsNotPutOffByWakeUpsAndLeavesTheHolderRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v Var
		holder, start := leaseOn(&v), time.Now()
		var began []time.Duration
		go func() {
			for range 200 {
				time.Sleep(OccupierWait / 20)
				holder.WaiveLease(false) // which wakes the writer
			}
			holder.endLease()
		}()
		require.NoError(t, Run(t.Context(), func(tx *Tx) error {
			began = append(began, time.Since(start))
			tx.Enlist(occupying{func() {}})
			tx.Write(&v, Pack(1))
			return nil
		}))
		// Each attempt waits once, and then stands back for 1, 2 and 4 times as long.
		assert.Equal(t, []time.Duration{0, 2 * OccupierWait, 5 * OccupierWait, 10 * OccupierWait}, began)
	})
}

func TestAnAdoptedAttemptWaitsForALeaseAndDoesNotGiveWay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v Var
		time.AfterFunc(time.Second, leaseOn(&v).endLease)
		assert.NoError(t, Run(t.Context(), func(tx *Tx) error {
			tx.Adopt(0, 0)
			tx.Enlist(occupying{func() {}})
			tx.Write(&v, Pack(1))
			return nil
		}))
	})
}
