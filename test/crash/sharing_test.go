//go:build linux || darwin

package crash

import (
	"errors"
	"runtime"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
)

// On one processor, with a sync that returns at once, no second writer runs unless the first makes way.
func TestWritersOnOneProcessorShareSyncs(t *testing.T) {
	const writers, commits = 16, 100
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	dir, disk := newDisk(t, nil)
	s, err := newWorkload(64<<20).open(dir, disk)
	require.NoError(t, err)
	defer s.Close()

	regions := make([]*durable.Region, writers)
	write := func(writer, n int) error {
		return tl2.Atomically(t.Context(), func(tx *tl2.Tx) error { return regions[writer].WriteAt(tx, []byte{byte(n)}, 0) })
	}
	for writer := range writers {
		regions[writer], err = s.Region(t.Context(), strconv.Itoa(writer))
		require.NoError(t, err)
		require.NoError(t, write(writer, 0))
	}
	before := disk.Syncs()
	require.NoError(t, errors.Join(testkit.All(writers, func(writer int) (err error) {
		for n := 1; n <= commits; n++ {
			err = errors.Join(err, write(writer, n))
		}
		return err
	})...))
	require.Less(t, disk.Syncs()-before, writers*commits/3)
}
