package workload

import (
	"context"
	"iter"
	"maps"
	"slices"
	"sync"

	"github.com/transactors/transactors/internal/oblivious"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/tl2/cop"
)

// setOp's value is what it does to a set's size, if it returns true.
type setOp int32

const (
	setRemove setOp = iota - 1
	setContains
	setAdd
)

// keySet is a variant of the sets workload.
type keySet interface {
	apply(ctx context.Context, op setOp, key int) (bool, error)
	// sorted checks the structure, and returns its keys.
	sorted(ctx context.Context) ([]int, error)
}

func newKeySet(structure, variant string) keySet {
	switch {
	case variant == "mutex":
		return &mutexSet{keys: map[int]bool{}}
	case variant == "key-locks":
		return &txSet{set: boost.NewSet[int]()}
	case variant == "one-lock":
		return &txSet{set: boost.NewSet[int](), whole: boost.NewLocks[struct{}]("the whole set")}
	case structure == "list":
		list := oblivious.NewList(oblivious.Natural[int](), variant == "plain")
		return &txSet{set: (*cop.List[int])(list), shape: func(tx *tl2.Tx) error { return list.Check((*stm.Tx)(tx)) }}
	default:
		tree := newTable[struct{}](variant)
		return &txSet{set: tableSet{tree}, shape: func(tx *tl2.Tx) error { return checkShape(tx, tree) }}
	}
}

type txSet struct {
	set interface {
		Contains(tx *tl2.Tx, key int) bool
		Add(tx *tl2.Tx, key int) bool
		Remove(tx *tl2.Tx, key int) bool
		All(tx *tl2.Tx) iter.Seq[int]
	}
	whole *boost.Locks[struct{}] // may be nil
	shape func(*tl2.Tx) error    // may be nil
}

func (s *txSet) apply(ctx context.Context, op setOp, key int) (ok bool, err error) {
	err = tl2.Atomically(ctx, func(tx *tl2.Tx) error {
		if s.whole != nil {
			s.whole.Exclusive(tx, struct{}{})
		}
		switch op {
		case setContains:
			ok = s.set.Contains(tx, key)
		case setAdd:
			ok = s.set.Add(tx, key)
		case setRemove:
			ok = s.set.Remove(tx, key)
		}
		return nil
	})
	return ok, err
}

func (s *txSet) sorted(ctx context.Context) ([]int, error) {
	return tl2.Compute(ctx, func(tx *tl2.Tx) ([]int, error) {
		if s.shape != nil {
			if err := s.shape(tx); err != nil {
				return nil, err
			}
		}
		return slices.Collect(s.set.All(tx)), nil
	})
}

// tableSet is a table's keys.
type tableSet struct{ keys table[struct{}] }

func (s tableSet) Contains(tx *tl2.Tx, key int) bool {
	_, found := s.keys.Get(tx, key)
	return found
}

func (s tableSet) Add(tx *tl2.Tx, key int) bool {
	if s.Contains(tx, key) {
		return false
	}
	s.keys.Put(tx, key, struct{}{})
	return true
}

func (s tableSet) Remove(tx *tl2.Tx, key int) bool { return s.keys.Delete(tx, key) }

func (s tableSet) All(tx *tl2.Tx) iter.Seq[int] {
	return func(yield func(int) bool) {
		s.keys.All(tx)(func(key int, _ struct{}) bool { return yield(key) })
	}
}

type mutexSet struct {
	// mu guards keys. Rank: leaf.
	mu   sync.Mutex
	keys map[int]bool
}

func (s *mutexSet) apply(_ context.Context, op setOp, key int) (bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	found := s.keys[key]
	if op == setAdd {
		s.keys[key] = true
		return !found, nil
	}
	if op == setRemove {
		delete(s.keys, key)
	}
	return found, nil
}

func (s *mutexSet) sorted(context.Context) ([]int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Sorted(maps.Keys(s.keys)), nil
}
