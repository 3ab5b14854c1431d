package cluster_test

import (
	"errors"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/barrier"
	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestRingOf5000CommitsAsOneCluster(t *testing.T) {
	const n = 5000
	ctx := testkit.Context(t)
	sizes := make(chan int, n)
	defer observe.Subscribe(func(e observe.Event) {
		if e.Kind == observe.Clustered {
			sizes <- len(e.Members)
		}
	})()
	boxes := make([]mailbox.Mailbox[int], n)
	got := make([]tl2.Var[int], n)
	require.NoError(t, errors.Join(testkit.All(n, func(i int) error {
		return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			if err := boxes[(i+1)%n].Send(tx, i); err != nil {
				return err
			}
			from, err := boxes[i].Receive(tx)
			got[i].Set(tx, from)
			return err
		})
	})...))
	require.Len(t, sizes, 1)
	require.Equal(t, n, <-sizes)
	for i := range got {
		require.Equal(t, (i+n-1)%n, got[i].Load())
	}
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestHeapStaysFlatOver100000BarrierRounds(t *testing.T) {
	if testing.Short() {
		t.Skip("takes 20 s under the race detector")
	}
	const parties, rounds, warmUp = 2, 100_000, 1000
	ctx := testkit.Context(t)
	system := transactor.NewSystem()
	defer func() { require.NoError(t, system.Shutdown(ctx)) }()
	b, err := barrier.New(system, parties)
	require.NoError(t, err)
	var counts [parties]tl2.Var[int]
	var attempts atomic.Int64
	errGiveUp := errors.New("give up")
	run := func(rounds int) {
		require.NoError(t, errors.Join(testkit.All(parties, func(i int) error {
			for done := 0; done < rounds; {
				err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
					counts[i].Set(tx, counts[i].Get(tx)+1)
					if err := b.Await(tx); err != nil || attempts.Add(1)%100 != 0 {
						return err
					}
					return errGiveUp
				})
				if err == nil {
					done++
				} else if !errors.Is(err, errGiveUp) {
					return err
				}
			}
			return nil
		})...))
	}
	run(warmUp)
	before := liveHeap()
	run(rounds)
	// Keeping even one word for each round would add 800 kB.
	require.Less(t, liveHeap()-before, int64(256<<10))
	for i := range counts {
		require.Equal(t, warmUp+rounds, counts[i].Load())
	}
}
