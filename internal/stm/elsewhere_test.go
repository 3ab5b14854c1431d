package stm

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestACommitWithLocksElsewhereLosesToALeaseAndDoesNotWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v Var
		holder := new(Lease)
		holder.age.Store(1)
		holder.until.Store(int64(time.Since(epoch) + time.Hour))
		holder.cover(&v)
		start, attempts := time.Now(), 0
		require.NoError(t, Run(t.Context(), func(tx *Tx) error {
			if attempts++; attempts == 2 {
				holder.end()
			}
			tx.HoldLocksElsewhere()
			tx.Write(&v, Pack(1))
			return nil
		}))
		require.Equal(t, 2, attempts)
		require.Zero(t, time.Since(start))
	})
}
