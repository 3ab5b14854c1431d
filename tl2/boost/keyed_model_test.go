package boost

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/locks"
	"github.com/transactors/transactors/internal/race"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
)

var errUndo = errors.New("undo")

// checkList checks a list that no transaction is using.
func checkList[K, V any](t *testing.T, s *skipList[K, V]) {
	t.Helper()
	links := make(map[*skipNode[K, V]]int)
	for level := range skipLevels {
		before := &s.head
		for n := before.tower[level].next.Load(); n != nil; before, n = n, n.tower[level].next.Load() {
			require.True(t, n.present, "an absent key is still linked")
			require.Same(t, before, n.tower[level].prev.Load(), "a backward link is wrong")
			require.True(t, before == &s.head || s.compare(before.key, n.key) < 0, "keys are out of order")
			require.Equal(t, level, links[n], "a node skips a level")
			links[n]++
		}
	}
	for n, count := range links {
		require.Equal(t, count, n.height)
	}
}

type subjects struct {
	ordered *Map[int, int]
	set     *Set[int]
	hash    *HashMap[int, int]
	eager   EagerVar[int]
	counter Counter
	plain   tl2.Var[int]
	order   tl2.Var[int] // written and never read
}

// attempt is one run of a random body.
type attempt struct {
	*rand.Rand
	readPlain bool
}

type model struct {
	ordered, set, hash    map[int]int
	eager, counter, plain int
}

// step replays an operation on the model, and reports whether it gave the same.
type step func(*model) bool

func replay(m *model, steps []step) bool {
	return !slices.ContainsFunc(steps, func(s step) bool { return !s(m) })
}

func keysIn(m map[int]int, from, to int) []int {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(m)), func(k int) bool { return k < from || k >= to })
}

func (s *subjects) randomSteps(tx *tl2.Tx, r *attempt, depth int) (steps []step) {
	for range 1 + r.IntN(4) {
		if steps = append(steps, s.randomStep(tx, r, depth)); r.IntN(3) == 0 {
			runtime.Gosched()
		}
	}
	return steps
}

func (s *subjects) randomScope(tx *tl2.Tx, r *attempt, depth int) step {
	var steps []step
	end := r.IntN(3)
	err := tx.OrElse(func(tx *tl2.Tx) error {
		if steps = s.randomSteps(tx, r, depth+1); end == 1 {
			tx.Retry()
		} else if end == 2 {
			return errUndo
		}
		return nil
	}, func(*tl2.Tx) error { return errUndo })
	return func(m *model) bool {
		if err != nil { // what it read must still be right
			scratch := *m
			scratch.ordered, scratch.set, scratch.hash = maps.Clone(m.ordered), maps.Clone(m.set), maps.Clone(m.hash)
			m = &scratch
		}
		return replay(m, steps)
	}
}

func (s *subjects) randomStep(tx *tl2.Tx, r *attempt, depth int) step {
	k, v := r.IntN(24), 1+r.IntN(1000)
	remove := func(m map[int]int, was bool) bool { defer delete(m, k); return was == (m[k] != 0) }
	switch r.IntN(20 - depth*2) {
	case 0:
		s.ordered.Put(tx, k, v)
		return func(m *model) bool { m.ordered[k] = v; return true }
	case 1:
		was := s.ordered.Delete(tx, k)
		return func(m *model) bool { return remove(m.ordered, was) }
	case 2:
		got, found := s.ordered.Get(tx, k)
		return func(m *model) bool { return got == m.ordered[k] && found == (got != 0) }
	case 3:
		got := maps.Collect(s.ordered.All(tx))
		return func(m *model) bool { return maps.Equal(got, m.ordered) }
	case 4:
		added := s.set.Add(tx, k)
		return func(m *model) bool { was := m.set[k]; m.set[k] = 1; return added == (was == 0) }
	case 5:
		was := s.set.Remove(tx, k)
		return func(m *model) bool { return remove(m.set, was) }
	case 6:
		got, has := slices.Collect(s.set.Range(tx, k, k+v%6)), s.set.Contains(tx, k)
		return func(m *model) bool { return slices.Equal(got, keysIn(m.set, k, k+v%6)) && has == (m.set[k] != 0) }
	case 7:
		s.hash.Put(tx, k, v)
		return func(m *model) bool { m.hash[k] = v; return true }
	case 8:
		was := s.hash.Delete(tx, k)
		return func(m *model) bool { return remove(m.hash, was) }
	case 9:
		got, found := s.hash.Get(tx, k)
		return func(m *model) bool { return got == m.hash[k] && found == (got != 0) }
	case 10:
		got := maps.Collect(s.hash.All(tx))
		return func(m *model) bool { return maps.Equal(got, m.hash) }
	case 11:
		got := s.eager.Get(tx)
		s.eager.Set(tx, got+v)
		return func(m *model) bool { m.eager += v; return got+v == m.eager }
	case 12:
		s.counter.Add(tx, int64(v))
		return func(m *model) bool { m.counter += v; return true }
	case 13:
		got := s.counter.Get(tx)
		return func(m *model) bool { return int(got) == m.counter }
	case 14, 15:
		got := s.plain.Get(tx)
		s.plain.Set(tx, got+v)
		r.readPlain = true
		return func(m *model) bool { m.plain += v; return got+v == m.plain }
	default:
		return s.randomScope(tx, r, depth)
	}
}

func TestKeyedStructuresMatchASequentialModel(t *testing.T) {
	ctx := testkit.Context(t)
	s := &subjects{ordered: NewMap[int, int](), set: NewSet[int](), hash: NewHashMap[int, int]()}
	m := &model{ordered: map[int]int{}, set: map[int]int{}, hash: map[int]int{}}
	var mu sync.Mutex
	require.NoError(t, errors.Join(testkit.All(6, func(worker int) error {
		for i := range 300 {
			err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				r := &attempt{Rand: rand.New(rand.NewPCG(uint64(worker), uint64(i)))}
				steps := s.randomSteps(tx, r, 0)
				if i%5 == 0 {
					return errUndo
				}
				if r.readPlain {
					// If its write was in a scope that rolled back, the commit does not lock plain, and a
					// later writer could replay first. To write plain again would hide an unvalidated read.
					s.order.Set(tx, i)
				}
				tx.BeforeCommit(func() { // every lock is held, so this is a serial order
					mu.Lock()
					defer mu.Unlock()
					assert.True(t, replay(m, steps), "worker %d, transaction %d", worker, i)
				})
				return nil
			})
			if err != nil && !errors.Is(err, errUndo) {
				return err
			}
		}
		return nil
	})...))
	do(t, func(tx *tl2.Tx) {
		assert.Equal(t, m.ordered, maps.Collect(s.ordered.All(tx)))
		assert.Equal(t, m.hash, maps.Collect(s.hash.All(tx)))
		assert.Equal(t, keysIn(m.set, 0, math.MaxInt), slices.Collect(s.set.All(tx)))
		assert.Equal(t, []int{m.eager, m.counter}, []int{s.eager.Get(tx), int(s.counter.Get(tx))})
	})
	checkList(t, &s.ordered.list)
	checkList(t, &s.set.keys.list)
	assert.Zero(t, locks.Count())
}

func TestBodyNeverSeesAKeyAndAVariableFromDifferentCommits(t *testing.T) {
	ctx, m := testkit.Context(t), NewMap[int, int]()
	var v tl2.Var[int]
	require.NoError(t, errors.Join(testkit.All(4, func(worker int) (err error) {
		for i := 0; i < 1000 && err == nil; i++ {
			err = tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				n := v.Get(tx)
				runtime.Gosched()
				if got, _ := m.Get(tx, 0); assert.Equal(t, n, got) && worker%2 == 0 {
					m.Put(tx, 0, n+1)
					v.Set(tx, n+1)
				}
				return nil
			})
		}
		return err
	})...))
	assert.Equal(t, 2000, v.Load())
}

func TestBadKeysLeaveTheStructureWholeAndNoLockHeld(t *testing.T) {
	nan, hash := math.NaN(), NewHashMap[float64, int]()
	m := NewMapFunc[float64, int](func(a, b float64) int {
		if a == 13 || b == 13 {
			panic("unlucky")
		}
		return cmp.Compare(math.Floor(a), math.Floor(b))
	})
	do(t, func(tx *tl2.Tx) { m.Put(tx, 1, 1); m.Put(tx, 2, 2) })
	for cause, misuses := range map[string][]func(*tl2.Tx){
		"NaN": {
			func(tx *tl2.Tx) { m.Put(tx, nan, 0) }, func(tx *tl2.Tx) { m.Get(tx, nan) },
			func(tx *tl2.Tx) { m.Delete(tx, nan) }, func(tx *tl2.Tx) { m.Range(tx, 0, nan) },
			func(tx *tl2.Tx) { hash.Put(tx, nan, 0) }, func(tx *tl2.Tx) { NewSet[float64]().Add(tx, nan) },
		},
		"unlucky": {
			func(tx *tl2.Tx) { m.Put(tx, 13, 0) }, func(tx *tl2.Tx) { m.Delete(tx, 13) },
			func(tx *tl2.Tx) { _ = maps.Collect(m.Range(tx, 0, 13)) },
		},
		"not ==": {func(tx *tl2.Tx) { m.Put(tx, 2.5, 0) }},
	} {
		for _, misuse := range misuses {
			func() {
				defer func() { assert.Contains(t, fmt.Sprint(recover()), cause) }()
				do(t, func(tx *tl2.Tx) { m.Delete(tx, 1); m.Put(tx, 3, 3); hash.Put(tx, 3, 3); misuse(tx) })
			}()
			assert.Zero(t, locks.Count())
			checkList(t, &m.list)
			do(t, func(tx *tl2.Tx) {
				assert.Equal(t, map[float64]int{1: 1, 2: 2}, maps.Collect(m.All(tx)))
				assert.Empty(t, maps.Collect(hash.All(tx)))
			})
		}
	}
}

func TestLockTableStaysFlatOverAMillionKeys(t *testing.T) {
	const batch = 1000
	total := 1_000_000
	if race.Enabled {
		total /= 20 // one goroutine has no races to find, and the detector is slow
	}
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	l, before := NewLocks[int]("keys"), heap()
	for first := 0; first < total; first += batch {
		do(t, func(tx *tl2.Tx) {
			for key := range batch {
				l.Exclusive(tx, first+key)
			}
			require.Equal(t, batch, locks.Count())
		})
	}
	assert.Zero(t, locks.Count())
	assert.Less(t, heap()-before, int64(1<<20))
}
