//go:build linux || darwin

package crash

import (
	"runtime"
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
)

// On one processor, with a sync that returns at once, no second writer runs unless the first makes way.
func TestWritersOnOneProcessorShareSyncs(t *testing.T) {
	const writers, commits = 16, 100
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	dir, disk := newDisk(t, nil)
	s, err := newWorkload(64<<20).open(dir, disk)
	require.NoError(t, err)
	defer s.Close()

	start := make(chan struct{})
	var group sync.WaitGroup
	for writer := range writers {
		r, err := s.Region(t.Context(), strconv.Itoa(writer))
		require.NoError(t, err)
		write := func(n int) error {
			return tl2.Atomically(t.Context(), func(tx *tl2.Tx) error { return r.WriteAt(tx, []byte{byte(n)}, 0) })
		}
		require.NoError(t, write(0))
		group.Go(func() {
			<-start
			for n := 1; n <= commits; n++ {
				assert.NoError(t, write(n))
			}
		})
	}
	before := disk.Syncs()
	close(start)
	group.Wait()
	require.Less(t, disk.Syncs()-before, writers*commits/3)
}
