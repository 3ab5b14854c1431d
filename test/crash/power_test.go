//go:build linux || darwin

package crash

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/vfs/faultfs"
)

// cutsDuring cuts the power before each step of run, and after the last, once for each of keeps.
func cutsDuring(disk *faultfs.FS, p *progress, run func(), keeps ...float64) (cuts []cut) {
	record := func(step faultfs.Step) faultfs.Fault {
		for _, keep := range keeps {
			when := fmt.Sprintf("cut %d keeping %v, before %s %s", len(cuts), keep, step.Op, filepath.Base(step.Path))
			cuts = append(cuts, cut{disk.PowerCut(uint64(len(cuts)), keep), *p, when})
		}
		return faultfs.Fault{}
	}
	disk.Before(record)
	run()
	disk.Before(nil)
	record(faultfs.Step{Op: "the end"})
	return cuts
}

func (w *workload) cuts(t *testing.T, keeps ...float64) (cuts []cut) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		dir, disk := newDisk(t, nil)
		var p progress
		cuts = cutsDuring(disk, &p, func() { require.NoError(t, w.run(dir, disk, &p)) }, keeps...)
	})
	t.Logf("%d cuts", len(cuts))
	return cuts
}

func TestAPowerCutAtAnyStepKeepsAcknowledgedCommitsWhole(t *testing.T) {
	for _, c := range short.cuts(t, 0, 0.5, 1) {
		short.survives(t, c)
	}
}

func TestAPowerCutWhileTheLogRotatesKeepsAcknowledgedCommitsWhole(t *testing.T) {
	reused := false
	for _, c := range long.cuts(t, 0.5) {
		if reused = reused || strings.Contains(c.when, "rename spare-"); c.acked > 0 {
			long.survives(t, c)
		}
	}
	require.True(t, reused, "the workload must reuse a file of the log")
}

// tornCheckpoint is a cut that leaves the data file half written, and a log to mend it.
func tornCheckpoint(t *testing.T) cut {
	t.Helper()
	for _, c := range short.cuts(t, 0.5) {
		if c.possible == 4 && strings.HasSuffix(c.when, "before sync data") {
			return c
		}
	}
	require.FailNow(t, "the workload has no second checkpoint")
	return cut{}
}

func TestAPowerCutAtAnyStepOfRecoveryLosesNothing(t *testing.T) {
	first := tornCheckpoint(t)
	dir, disk := newDisk(t, &first.Image)
	for _, c := range cutsDuring(disk, &first.progress, func() {
		short.expect(t, dir, disk, first.progress, first.when)
	}, 0, 0.5, 1) {
		short.survives(t, c)
	}
}
