package transactor_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestADelayCountsFromTheCommitAndARollbackSendsNothing(t *testing.T) {
	each(t, map[string]error{"commit": nil, "abort": errRefused}, func(r *rig, outcome error) {
		s, sum := r.counter()
		end := r.leaveOpen(func(tx *tl2.Tx) error { _, err := transactor.SendAfter(tx, s, time.Second, 1); return err })
		time.Sleep(2 * time.Second)
		end(outcome)
		time.Sleep(time.Second - 1)
		assert.Zero(r, sum.Load())
		time.Sleep(2 * time.Nanosecond)
		assert.Equal(r, outcome == nil, sum.Load() == 1)
	})
}

func TestATimerRepeatsUntilItsCancellationCommits(t *testing.T) {
	bubble(t, func(r *rig) {
		s, sum := r.counter()
		var timer *transactor.Timer
		r.commit(func(tx *tl2.Tx) (err error) { timer, err = transactor.SendEvery(tx, s, time.Second, 1); return err })
		for _, outcome := range []error{errRefused, nil} {
			r.leaveOpen(func(tx *tl2.Tx) error { timer.Cancel(tx); return nil })(outcome)
			time.Sleep(3*time.Second + 1)
			assert.Equal(r, 3, sum.Load())
		}
	})
}

func TestADelayedMessageWhoseReceiverStopsIsADeadLetter(t *testing.T) {
	bubble(t, func(r *rig) {
		s, _ := r.counter()
		later := func(tx *tl2.Tx) error { _, err := transactor.SendAfter(tx, s, time.Second, 1); return err }
		r.commit(later)
		end := r.leaveOpen(later)
		require.NoError(r, s.Stop(r.ctx))
		end(nil)
		time.Sleep(2 * time.Second)
		r.wantDead(transactor.ErrStopped, transactor.ErrStopped)
	})
}
