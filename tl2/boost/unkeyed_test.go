package boost_test

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
)

var errBUndo = errors.New("undo")

func bStart(t *testing.T, body func(*tl2.Tx) error) func() error {
	ctx := testkit.Context(t)
	return testkit.Go(func() error { return tl2.Atomically(ctx, body) })
}

func bDo(t *testing.T, body func(*tl2.Tx)) {
	t.Helper()
	require.NoError(t, tl2.Atomically(testkit.Context(t), func(tx *tl2.Tx) error { body(tx); return nil }))
}

func bUndo(t *testing.T, body func(*tl2.Tx)) {
	t.Helper()
	require.ErrorIs(t, tl2.Atomically(testkit.Context(t), func(tx *tl2.Tx) error { body(tx); return errBUndo }), errBUndo)
}

func bSerializable(t *testing.T, step func(*tl2.Tx, *rand.Rand) func()) {
	t.Helper()
	ctx, next := testkit.Context(t), tl2.NewVar(0)
	testkit.Serializable(t, func(body func(*tl2.Tx) error) error { return tl2.Atomically(ctx, body) },
		func(tx *tl2.Tx) int { n := next.Get(tx); next.Set(tx, n+1); return n }, step)
}

func TestPriorityQueueMatchesModel(t *testing.T) {
	q, model := boost.NewPriorityQueue[int](), []int{}
	bSerializable(t, func(tx *tl2.Tx, r *rand.Rand) func() {
		kind, look := r.IntN(8), q.RemoveMin
		if v := r.IntN(100); kind < 4 {
			q.Add(tx, v)
			return func() { model = append(model, v); slices.Sort(model) }
		}
		if kind == 4 {
			look = q.Min
		}
		v, ok := look(tx)
		return func() {
			if require.Equal(t, len(model) > 0, ok); ok {
				if require.Equal(t, model[0], v); kind != 4 {
					model = model[1:]
				}
			}
		}
	})
}

func TestPriorityQueueNeverComparesAnUndoneValue(t *testing.T) {
	q := boost.NewPriorityQueueFunc(func(a, b *int) int {
		assert.NotEqual(t, -1, min(*a, *b))
		return cmp.Compare(*a, *b)
	})
	for i := range 20 {
		reused := i
		bDo(t, func(tx *tl2.Tx) { q.Add(tx, &i) })
		bUndo(t, func(tx *tl2.Tx) { q.Add(tx, &reused) })
		reused = -1
	}
	for i := range 20 {
		bDo(t, func(tx *tl2.Tx) { v, _ := q.RemoveMin(tx); require.Equal(t, i, *v) })
	}
}

func TestUnkeyedBadInputLosesNothing(t *testing.T) {
	require.PanicsWithError(t, "boost: the capacity must be at least 1, not 0", func() { boost.NewQueue[int](0) })
	require.Panics(t, func() { boost.NewSemaphore(-1) })
	require.Panics(t, func() { boost.NewPool[int](nil) })
	require.Panics(t, func() { boost.NewRefCount(nil) })
	require.Panics(t, func() { bDo(t, func(tx *tl2.Tx) { boost.NewPriorityQueue[float64]().Add(tx, math.NaN()) }) })
	for limit := 1; limit < 20; limit++ {
		fuse := 0
		q := boost.NewPriorityQueueFunc(func(a, b int) int {
			if fuse--; fuse == 0 {
				panic("compare")
			}
			return cmp.Compare(a, b)
		})
		bDo(t, func(tx *tl2.Tx) {
			for i := range 16 {
				q.Add(tx, i*7%16)
			}
		})
		fuse = limit
		require.Panics(t, func() {
			bDo(t, func(tx *tl2.Tx) {
				for {
					q.Add(tx, 5)
					q.RemoveMin(tx)
				}
			})
		})
		for i := range 17 {
			bDo(t, func(tx *tl2.Tx) { v, ok := q.RemoveMin(tx); require.True(t, ok == (i < 16) && v == i%16) })
		}
	}
}

func TestQueueAndSemaphoreMatchModel(t *testing.T) {
	const capacity = 3
	q, s, held, free := boost.NewQueue[uint64](capacity), boost.NewSemaphore(0), map[uint64]bool{}, 0
	var ids boost.IDs
	bSerializable(t, func(tx *tl2.Tx, r *rand.Rand) func() {
		switch r.IntN(7) {
		case 0, 1:
			id := ids.Next(tx)
			if ok, _ := q.TryOffer(tx, id); ok {
				return func() { require.False(t, held[id]); held[id] = true; require.LessOrEqual(t, len(held), capacity) }
			}
		case 2, 3:
			if id, ok, _ := q.TryTake(tx); ok {
				return func() { require.True(t, held[id]); delete(held, id) }
			}
		case 4:
			s.Release(tx)
			return func() { free++ }
		default:
			if s.TryAcquire(tx) {
				return func() { require.Positive(t, free); free-- }
			}
		}
		return func() {}
	})
	bDo(t, func(tx *tl2.Tx) {
		for range free {
			require.True(t, s.TryAcquire(tx))
		}
		require.False(t, s.TryAcquire(tx))
		for range len(held) {
			id, _, _ := q.TryTake(tx)
			require.True(t, held[id])
		}
		for i := range capacity + 1 {
			ok, _ := q.TryOffer(tx, 0)
			require.Equal(t, i < capacity, ok)
		}
	})
}

func TestQueueDeliversEachValueOnceInBatches(t *testing.T) {
	const sides, batches = 4, 100
	q, ctx := boost.NewQueue[int](2), testkit.Context(t)
	var counts [sides * batches * 2]atomic.Int32
	consumed := testkit.Go(func() error {
		return errors.Join(testkit.All(sides, func(int) error {
			for round := 0; ; round++ {
				err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
					for range 2 {
						v, err := q.Take(tx)
						if err != nil {
							return err
						}
						tx.AfterCommit(func() { counts[v].Add(1) })
						runtime.Gosched()
					}
					if round%3 == 0 {
						return errBUndo
					}
					return nil
				})
				if err != nil && !errors.Is(err, errBUndo) {
					return err
				}
			}
		})...)
	})
	require.NoError(t, errors.Join(testkit.All(sides, func(side int) (err error) {
		for i := 0; i < batches && err == nil; i++ {
			err = tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				first := q.Offer(tx, (side*batches+i)*2)
				runtime.Gosched()
				return errors.Join(first, q.Offer(tx, (side*batches+i)*2+1))
			})
		}
		return err
	})...))
	q.Close()
	require.ErrorIs(t, consumed(), boost.ErrClosed)
	bDo(t, func(tx *tl2.Tx) { // what the last consumers rolled back
		for v, err := q.Take(tx); err == nil; v, err = q.Take(tx) {
			counts[v].Add(1)
		}
	})
	for i := range counts {
		require.EqualValues(t, 1, counts[i].Load(), i)
	}
}

func TestQueueOfOneServesItsOwnTransactionInOrder(t *testing.T) {
	q := boost.NewQueue[int](1)
	bDo(t, func(tx *tl2.Tx) { require.NoError(t, q.Offer(tx, 0)) })
	cycle := func(tx *tl2.Tx) {
		for i := range 3 {
			v, err := q.Take(tx)
			require.NoError(t, errors.Join(err, q.Offer(tx, i+1)))
			require.Equal(t, i, v)
		}
	}
	bUndo(t, cycle)
	bDo(t, cycle)
	q.Close()
	bDo(t, func(tx *tl2.Tx) { require.ErrorIs(t, q.Offer(tx, 9), boost.ErrClosed) })
	bDo(t, func(tx *tl2.Tx) { v, _ := q.Take(tx); require.Equal(t, 3, v) })
}

func TestCloseWakesATakerThatHasOfferedOnceOtherOffersAreIn(t *testing.T) {
	for _, others := range [][]int{nil, {2}} {
		synctest.Test(t, func(t *testing.T) {
			q, commit := boost.NewQueue[int](2), make(chan struct{})
			var got []int
			producer := bStart(t, func(tx *tl2.Tx) (err error) {
				for _, v := range others {
					err = q.Offer(tx, v)
				}
				<-commit
				return err
			})
			taker := bStart(t, func(tx *tl2.Tx) error {
				for err := q.Offer(tx, 1); ; {
					var v int
					if err != nil {
						return err
					}
					if v, err = q.Take(tx); err == nil {
						got = append(got, v)
					}
				}
			})
			synctest.Wait()
			q.Close()
			synctest.Wait()
			close(commit)
			require.NoError(t, producer())
			require.ErrorIs(t, taker(), boost.ErrClosed)
			require.Equal(t, append([]int{1}, others...), got)
		})
	}
}

func TestUnkeyedRetrySleepsThroughItsOwnUndo(t *testing.T) {
	q, s, pq := boost.NewQueue[int](2), boost.NewSemaphore(0), boost.NewPriorityQueue[int]()
	for name, c := range map[string]struct {
		give func(*tl2.Tx)
		take func(*tl2.Tx) bool
	}{
		"queue":          {func(tx *tl2.Tx) { _ = q.Offer(tx, 1) }, func(tx *tl2.Tx) bool { _, ok, _ := q.TryTake(tx); return ok }},
		"semaphore":      {s.Release, s.TryAcquire},
		"priority queue": {func(tx *tl2.Tx) { pq.Add(tx, 1) }, func(tx *tl2.Tx) bool { _, ok := pq.RemoveMin(tx); return ok }},
	} {
		synctest.Test(t, func(t *testing.T) {
			var attempts atomic.Int32
			bDo(t, c.give)
			wait := bStart(t, func(tx *tl2.Tx) error {
				attempts.Add(1)
				for range 2 {
					if !c.take(tx) {
						tx.Retry()
					}
				}
				return nil
			})
			synctest.Wait()
			bUndo(t, c.give)
			synctest.Wait()
			require.EqualValues(t, 1, attempts.Load(), name)
			bDo(t, c.give)
			require.NoError(t, wait(), name)
		})
	}
}

func TestPoolAndRefCountMatchModel(t *testing.T) {
	var created, freed atomic.Int32
	pool := boost.NewPool(func() int32 { return created.Add(1) })
	refs, count, out := boost.NewRefCount(func() { freed.Add(1) }), 1, map[int32]bool{}
	bSerializable(t, func(tx *tl2.Tx, r *rand.Rand) func() {
		v := pool.Get(tx)
		retained := refs.Retain(tx)
		if r.IntN(4) == 0 {
			return func() { require.False(t, out[v]); out[v] = true; count++ }
		}
		pool.Put(tx, v)
		err := errors.Join(retained, refs.Release(tx))
		return func() { require.NoError(t, err); require.False(t, out[v]) }
	})
	total := created.Load()
	bDo(t, func(tx *tl2.Tx) {
		for range int(total) - len(out) {
			out[pool.Get(tx)] = true
		}
		for range count {
			require.NoError(t, refs.Release(tx))
		}
		require.ErrorIs(t, refs.Release(tx), boost.ErrReleased)
		require.Zero(t, freed.Load())
	})
	require.Len(t, out, int(total))
	require.Equal(t, total, created.Load())
	require.EqualValues(t, 1, freed.Load())
	bDo(t, func(tx *tl2.Tx) { require.ErrorIs(t, refs.Retain(tx), boost.ErrReleased) })
}
