package services_test

import (
	"errors"
	"math"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/tl2/cop"
	"github.com/transactors/transactors/transactor/services"
)

func TestOneClientServesEveryMap(t *testing.T) {
	for name, c := range map[string]services.MapCollection[int, int]{
		"skip list": boost.NewMap[int, int](), "hash": boost.NewHashMap[int, int](), "tree": cop.NewTree[int, int](),
	} {
		t.Run(name, func(t *testing.T) {
			m := services.NewMap(viaJSON(services.ServeMap(newSystem(t), c)))
			commit(t, func(tx *tl2.Tx) {
				for k := range 5 {
					require.NoError(t, m.Put(tx, k, 10*k))
				}
				require.Equal(t, 0, found(m.Get(tx, 0)))
			})
			abort(t, func(tx *tl2.Tx) {
				require.True(t, must(m.Delete(tx, 2)))
				require.Nil(t, found(m.Get(tx, 2)))
			})
			commit(t, func(tx *tl2.Tx) {
				require.ElementsMatch(t, []int{0, 10, 20, 30, 40}, must(m.All(tx, 5)).Values)
				require.Len(t, must(m.All(tx, 2)).Keys, 2)
				page, err := m.Range(tx, 1, 4, 2)
				if name == "hash" {
					require.ErrorIs(t, err, errors.ErrUnsupported)
					return
				}
				require.NoError(t, err)
				require.Equal(t, services.Page[int, int]{Keys: []int{1, 2}, Values: []int{10, 20}, More: true, Next: 3}, page)
				require.Equal(t, services.Page[int, int]{Keys: []int{3}, Values: []int{30}}, must(m.Range(tx, page.Next, 4, 1)))
			})
		})
	}
}

func TestOneClientServesEverySet(t *testing.T) {
	for name, c := range map[string]services.SetCollection[int]{"skip list": boost.NewSet[int](), "list": cop.NewList[int]()} {
		set := services.NewSet(viaJSON(services.ServeSet(newSystem(t), c)))
		commit(t, func(tx *tl2.Tx) {
			for k := range 5 {
				require.True(t, must(set.Add(tx, k)))
			}
			require.True(t, must(set.Remove(tx, 1)))
			require.False(t, must(set.Contains(tx, 1)))
			require.True(t, must(set.Contains(tx, 2)))
			require.Equal(t, services.Page[int, struct{}]{Keys: []int{0, 2}, More: true, Next: 3}, must(set.All(tx, 2)))
			page, err := set.Range(tx, 1, 4, 9)
			if name == "list" {
				require.ErrorIs(t, err, errors.ErrUnsupported)
				return
			}
			require.Equal(t, []int{2, 3}, must(page, err).Keys)
		})
	}
}

func TestRollbackReachesEveryOtherService(t *testing.T) {
	s, freed, made := newSystem(t), false, 0
	queue := services.NewQueue(viaJSON(services.ServeQueue(s, boost.NewQueue[int](1))))
	heap := services.NewPriorityQueue(viaJSON(services.ServePriorityQueue(s, boost.NewPriorityQueue[int]())))
	counter := services.NewCounter(viaJSON(services.ServeCounter(s, new(boost.Counter))))
	permits := services.NewSemaphore(viaJSON(services.ServeSemaphore(s, boost.NewSemaphore(1))))
	ids := services.NewIDs(viaJSON(services.ServeIDs(s, new(boost.IDs))))
	refs := services.NewRefCount(viaJSON(services.ServeRefCount(s, boost.NewRefCount(func() { freed = true }))))
	pool := services.NewPool(viaJSON(services.ServePool(s, boost.NewPool(func() int { made++; return made }))))
	sets := services.NewUnionFind(viaJSON(services.ServeUnionFind(s, cop.NewUnionFind(3))))
	body := func(tx *tl2.Tx) {
		require.Nil(t, found(queue.TryTake(tx)))
		require.True(t, must(queue.TryOffer(tx, 7)))
		require.False(t, must(queue.TryOffer(tx, 8)))
		require.Nil(t, found(heap.Min(tx)))
		require.NoError(t, errors.Join(queue.Close(tx), heap.Add(tx, 2), heap.Add(tx, 1), counter.Add(tx, 3),
			permits.Acquire(tx), refs.Retain(tx), refs.Release(tx), refs.Release(tx)))
		require.Equal(t, 1, found(heap.RemoveMin(tx)))
		require.Equal(t, 2, found(heap.Min(tx)))
		require.Equal(t, int64(3), must(counter.Get(tx)))
		require.False(t, must(permits.TryAcquire(tx)))
		require.NoError(t, permits.Release(tx))
		require.True(t, must(permits.TryAcquire(tx)))
		first := must(ids.Next(tx))
		require.Less(t, first, must(ids.Next(tx)))
		require.Equal(t, 1, must(pool.Get(tx)))
		require.NoError(t, pool.Put(tx, 1))
		require.True(t, must(sets.Union(tx, 1, 2)))
		require.Equal(t, must(sets.Find(tx, 1)), must(sets.Find(tx, 2)))
	}
	abort(t, body)
	require.False(t, freed)
	commit(t, body)
	require.True(t, freed)
	commit(t, func(tx *tl2.Tx) {
		require.Equal(t, 1, must(pool.Get(tx)))
		require.Equal(t, 7, found(queue.TryTake(tx)))
		require.ErrorIs(t, queue.Offer(tx, 1), boost.ErrClosed)
	})
}

func TestEachValueMovesFromQueueToTreeOnce(t *testing.T) {
	const workers, each = 4, 50
	s := newSystem(t)
	queue := services.NewQueue(must(services.ServeQueue(s, boost.NewQueue[int](2))))
	tree := services.NewMap(must(services.ServeMap(s, cop.NewTree[int, int]())))
	var wg sync.WaitGroup
	for w := range workers {
		wg.Go(func() {
			for i := range each {
				assert.NoError(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error { return queue.Offer(tx, w*each+i) }))
			}
		})
		wg.Go(func() {
			for i := range 2 * each {
				want := []error{errAbort, nil}[i%2]
				assert.ErrorIs(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error {
					key := must(queue.Take(tx))
					assert.Nil(t, found(tree.Get(tx, key)))
					assert.NoError(t, tree.Put(tx, key, w))
					assert.Equal(t, w, found(tree.Get(tx, key)))
					return want
				}), want)
			}
		})
	}
	wg.Wait()
	commit(t, func(tx *tl2.Tx) { require.Len(t, must(tree.All(tx, 1000)).Keys, workers*each) })
}

// fullDisk fails half way through a Put.
type fullDisk struct {
	services.FallibleMap[int, int]
	written *tl2.Var[int]
}

func (d fullDisk) Put(tx *tl2.Tx, _, value int) error {
	d.written.Set(tx, value)
	return errAbort
}

func TestCollectionErrorUndoesTheOperation(t *testing.T) {
	disk := fullDisk{written: tl2.NewVar(0)}
	m := services.NewMap(must(services.ServeFallibleMap(newSystem(t), disk)))
	commit(t, func(tx *tl2.Tx) {
		require.ErrorIs(t, m.Put(tx, 1, 1), errAbort)
		require.Zero(t, disk.written.Get(tx))
	})
}

func TestBadInputIsAnErrorAndTheTransactionGoesOn(t *testing.T) {
	s := newSystem(t)
	service := must(services.ServeMap(s, boost.NewMap[float64, int]()))
	m := services.NewMap(service)
	commit(t, func(tx *tl2.Tx) {
		require.NoError(t, m.Put(tx, 1, 1))
		require.ErrorContains(t, m.Put(tx, math.NaN(), 1), "NaN")
		for _, limit := range []int{-1, 0, 10_001} {
			_, err := m.All(tx, limit)
			require.ErrorContains(t, err, "limit")
		}
	})
	commit(t, func(tx *tl2.Tx) { require.Equal(t, []float64{1}, must(m.All(tx, 10_000)).Keys) })
	_, err := service.Ask(t.Context(), services.Request[float64, int]{Op: "Set.Add"})
	require.ErrorIs(t, err, errors.ErrUnsupported)
	_, err = services.ServeMap(s, (*cop.Tree[int, int])(nil))
	require.ErrorContains(t, err, "collection is nil")
	_, err = services.ServeCounter(s, nil)
	require.ErrorContains(t, err, "collection is nil")
	require.PanicsWithValue(t, "services: the service is nil", func() { services.NewCounter(nil) })
}
