package pager

import (
	"context"
	"sync/atomic"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/vfs"
)

// handOverLimit is how many commits of one process may share one taking of the file
// lock, before other processes get their chance.
const handOverLimit = 16

// writeLock is held, across all processes, from a commit's validation until its record
// has its place in the log: not while that is synced. Rank: first.
type writeLock struct {
	turn    chan struct{} // full while someone in this process has it
	waiters atomic.Int32

	// The turn guards these.
	file *vfs.Lock
	uses int // since file was locked; 0 if it is not
}

func (w *writeLock) lock(ctx context.Context) error {
	if err := stm.MayWait(); err != nil {
		return err
	}
	select {
	case w.turn <- struct{}{}:
	default:
		w.waiters.Add(1)
		select {
		case w.turn <- struct{}{}:
			w.waiters.Add(-1)
		case <-ctx.Done():
			// The file lock may have been kept for this waiter alone.
			go func() {
				w.turn <- struct{}{}
				w.waiters.Add(-1)
				w.unlock()
			}()
			return ctx.Err()
		}
	}
	if w.uses == 0 {
		if err := w.lockFile(ctx); err != nil {
			return err
		}
	}
	w.uses++
	return nil
}

// lockFile gives up the turn if it fails. The system call cannot be cancelled, so it
// is left to a goroutine that tidies up after a caller who has gone.
func (w *writeLock) lockFile(ctx context.Context) error {
	locked, err := w.file.TryLock()
	if !locked && err == nil {
		if ctx.Done() == nil {
			err = w.file.Lock()
		} else {
			result := make(chan error, 1)
			go func() { result <- w.file.Lock() }()
			select {
			case err = <-result:
			case <-ctx.Done():
				go func() {
					if err := <-result; err == nil {
						w.file.Unlock()
					}
					<-w.turn
				}()
				return ctx.Err()
			}
		}
	}
	if err != nil {
		<-w.turn
	}
	return err
}

func (w *writeLock) unlock() {
	if w.uses > 0 && (w.uses >= handOverLimit || w.waiters.Load() == 0) {
		w.file.Unlock()
		w.uses = 0
	}
	<-w.turn
}
