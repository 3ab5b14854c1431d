//go:build linux || darwin

package crash

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/pager"
	"github.com/transactors/transactors/internal/vfs/faultfs"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
)

// reopens requires that the store is right if the power goes now, and that what it shows
// when reopened without a restart is durable.
func (w *workload) reopens(t *testing.T, dir string, disk *faultfs.FS, p progress, when string) {
	t.Helper()
	w.survives(t, cut{disk.PowerCut(1, 0.5), p, when + ", then a cut"})
	s, err := w.open(dir, disk)
	require.NoError(t, err, when)
	defer os.RemoveAll(dir)
	defer s.Close()
	state := w.expect(t, dir, disk, p, when+", then reopening")
	if state < len(w.spans) {
		r, err := s.Region(t.Context(), "r")
		require.NoError(t, err, when)
		state++
		require.NoError(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error { return w.apply(tx, r, state) }), when)
		settle()
	}
	w.survives(t, cut{disk.PowerCut(0, 0), progress{state, state}, when + ", then reopening, a commit and a cut"})
}

// failEachStep runs w from start once for each step that chosen accepts, failing it with
// cause. A write is half done. ErrKilled also fails every later step.
func (w *workload) failEachStep(t *testing.T, start *cut, cause error, chosen func(faultfs.Step, progress) bool) {
	t.Helper()
	target := 0
	for hit := true; hit && !t.Failed(); target++ {
		synctest.Test(t, func(t *testing.T) {
			var image *faultfs.Image
			var p progress
			if start != nil {
				image, p = &start.Image, start.progress
			}
			dir, disk := newDisk(t, image)
			count, when := 0, ""
			disk.Before(func(step faultfs.Step) faultfs.Fault {
				if when != "" && cause == faultfs.ErrKilled { //nolint:errorlint // it is never wrapped here
					return faultfs.Fault{Err: cause}
				}
				if when != "" || !chosen(step, p) {
					return faultfs.Fault{}
				}
				if count++; count <= target {
					return faultfs.Fault{}
				}
				when = fmt.Sprintf("%v at step %d, %s %s", cause, target, step.Op, step.Path)
				return faultfs.Fault{Err: cause, Written: step.Length / 2}
			})
			err := w.run(dir, disk, &p)
			disk.Before(nil)
			if hit = when != ""; !hit {
				require.NoError(t, err)
				return
			}
			require.Error(t, err, "%s went unreported", when)
			w.reopens(t, dir, disk, p, when)
		})
	}
	require.Greater(t, target, 1)
	t.Logf("%d steps", target-1)
}

func TestAFailureOrDeathAtAnyStepLeavesAStoreThatReopens(t *testing.T) {
	torn := tornCheckpoint(t)
	for name, cause := range map[string]error{"failure": syscall.EIO, "death": faultfs.ErrKilled} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			short.failEachStep(t, nil, cause, func(faultfs.Step, progress) bool { return true })
			short.failEachStep(t, &torn, cause, func(_ faultfs.Step, p progress) bool { return p == torn.progress })
		})
	}
}

func TestAFailureWhileTheLogRotatesLeavesAStoreThatReopens(t *testing.T) {
	long.failEachStep(t, nil, syscall.EIO, func(step faultfs.Step, p progress) bool {
		return p == progress{3, 4} && !strings.HasSuffix(step.Path, "data") && !strings.HasSuffix(step.Path, "index") ||
			strings.Contains(step.Path, "spare-")
	})
}

func TestNewParentDirectoriesAreSynced(t *testing.T) {
	root := t.TempDir()
	dir := filepath.Join(root, "a", "b", "store")
	disk, err := faultfs.New(dir)
	require.NoError(t, err)
	var synced []string
	disk.Before(func(step faultfs.Step) faultfs.Fault {
		if step.Op == faultfs.SyncDir {
			synced = append(synced, step.Path)
		}
		return faultfs.Fault{}
	})
	short.expect(t, dir, disk, progress{}, "new")
	require.Subset(t, synced, []string{root, filepath.Join(root, "a"), filepath.Dir(dir), dir})
}

// A checkpoint by another opening excuses a file that has gone, but not a failed sync.
func TestAFailedSyncCountsThoughAnotherOpeningCheckpoints(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir, disk := newDisk(t, nil)
		commit := func(s *durable.Store, n int) error {
			r, err := s.Region(t.Context(), "r")
			require.NoError(t, err)
			return tl2.Atomically(t.Context(), func(tx *tl2.Tx) error { return short.apply(tx, r, n) })
		}
		a, err := short.open(dir, disk)
		require.NoError(t, err)
		hasty, err := pager.Open(dir, pager.Options{FS: disk, LogLimit: short.logLimit, NoSync: true})
		require.NoError(t, err)
		b := (*durable.Store)(hasty)
		require.NoError(t, commit(a, 1))
		var syncs atomic.Int32
		disk.Before(func(step faultfs.Step) (fault faultfs.Fault) {
			if step.Op == faultfs.Sync {
				switch syncs.Add(1) {
				case 1: // b's checkpoint
					time.Sleep(time.Second)
				case 2: // a's commit
					time.Sleep(time.Minute)
					fault.Err = syscall.EIO
				}
			}
			return fault
		})
		require.NoError(t, commit(b, 2))
		settle()
		require.NoError(t, commit(a, 3))
		settle()
		require.ErrorIs(t, commit(a, 4), syscall.EIO)
		require.ErrorIs(t, a.Close(), syscall.EIO)
		require.NoError(t, b.Close())
		short.reopens(t, dir, disk, progress{3, 3}, "two openings")
	})
}

func TestAFullDiskGivesAnErrorAndAStoreThatReopens(t *testing.T) {
	const log = 1 << 20
	for _, room := range []int64{0, 5000, 8300, log / 2, log + 8192, log + 20000, log + 40000, log + 50000} {
		synctest.Test(t, func(t *testing.T) {
			dir, disk := newDisk(t, nil)
			disk.SetRoom(room)
			var p progress
			require.ErrorIs(t, short.run(dir, disk, &p), syscall.ENOSPC, "room %d", room)
			if state, err := short.read(dir, disk); err != nil {
				require.ErrorIs(t, err, syscall.ENOSPC)
			} else {
				require.Equal(t, p.acked, state)
			}
			disk.SetRoom(-1)
			short.reopens(t, dir, disk, p, fmt.Sprint("room ", room))
		})
	}
}

func TestAFailedSyncIsNotAnAbort(t *testing.T) {
	for _, contextEnds := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			dir, disk := newDisk(t, nil)
			s, err := short.open(dir, disk)
			require.NoError(t, err)
			defer s.Close()
			r, err := s.Region(t.Context(), "r")
			require.NoError(t, err)
			disk.Before(func(step faultfs.Step) (fault faultfs.Fault) {
				if step.Op == faultfs.Sync {
					fault.Err = syscall.EIO
				}
				return fault
			})
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			v, result, seen := tl2.NewVar(0), make(chan error, 1), make(chan int, 1)
			var runs atomic.Int32
			go func() {
				result <- tl2.Atomically(ctx, func(tx *tl2.Tx) error {
					runs.Add(1)
					v.Set(tx, 1)
					return short.apply(tx, r, 1)
				})
			}()
			time.Sleep(time.Second)
			require.Empty(t, result)
			if contextEnds {
				cancel()
				require.ErrorIs(t, <-result, tl2.ErrOutcomeUnknown)
			}
			go func() {
				value, _ := tl2.Compute(t.Context(), func(tx *tl2.Tx) (int, error) { return v.Get(tx), nil })
				seen <- value
			}()
			time.Sleep(time.Second)
			require.Empty(t, seen, "the variable stays locked")

			disk.Before(nil)
			require.Equal(t, 1, <-seen)
			if !contextEnds {
				require.NoError(t, <-result)
			}
			require.EqualValues(t, 1, runs.Load())
			err = tl2.Atomically(t.Context(), func(tx *tl2.Tx) error { return short.apply(tx, r, 2) })
			require.ErrorIs(t, err, syscall.EIO)
			require.ErrorContains(t, err, "until it is reopened")
			short.survives(t, cut{disk.PowerCut(0, 0), progress{1, 1}, "once resolved"})
			synctest.Wait()
			require.ErrorIs(t, s.Close(), syscall.EIO)
			short.reopens(t, dir, disk, progress{1, 1}, "a failed sync")
		})
	}
}
