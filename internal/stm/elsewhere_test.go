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

// pausing is a participant that calls itself when its commit has locked.
type pausing func()

func (p pausing) Locked() error { p(); return nil }
func (pausing) Lock() error     { return nil }
func (pausing) Unlock()         {}
func (pausing) Validate() error { return nil }
func (pausing) Prepare() error  { return nil }
func (pausing) Apply()          {}
func (pausing) Finish(bool)     {}

// If the reader passed, two transactions that each read on the node where the other writes could both commit.
func TestAReadDoesNotValidateAgainstTheLockOfAPausedCommit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v, copied Var
		locked, resume, done := make(chan struct{}), make(chan struct{}), make(chan error, 2)
		var seen Value
		go func() {
			done <- Run(t.Context(), func(tx *Tx) error {
				seen = tx.Read(&v)
				<-locked
				tx.Write(&copied, seen)
				return nil
			})
		}()
		synctest.Wait()
		go func() {
			done <- Run(t.Context(), func(tx *Tx) error {
				tx.Enlist(pausing(func() { close(locked); <-resume }))
				tx.Write(&v, Pack(1))
				return nil
			})
		}()
		synctest.Wait()
		early := len(done)
		close(resume)
		require.NoError(t, <-done)
		require.NoError(t, <-done)
		require.Zero(t, early)
		require.Equal(t, Pack(1), seen)
	})
}
