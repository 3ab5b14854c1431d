package main

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/tidwall/btree"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/cop"
)

const treeKeys = 65_536

func trees() []comparison {
	return []comparison{{"tree, 65,536 keys, 98% look-ups", contender{start: copTree},
		[]contender{{"tidwall/btree, RWMutex", lockedBTree, faster(1)}}}}
}

// orderedMap holds each key with its negative as the value.
type orderedMap struct {
	get         func(key int) (int, bool)
	put, remove func(key int)
}

func copTree() (func(int), func()) {
	tree := cop.NewTree[int, int]()
	return orderedMap{
		get: func(key int) (value int, found bool) {
			check(tl2.Atomically(background, func(tx *tl2.Tx) error {
				value, found = tree.Get(tx, key)
				return nil
			}))
			return value, found
		},
		put: func(key int) {
			check(tl2.Atomically(background, func(tx *tl2.Tx) error {
				tree.Put(tx, key, -key)
				return nil
			}))
		},
		remove: func(key int) {
			check(tl2.Atomically(background, func(tx *tl2.Tx) error {
				tree.Delete(tx, key)
				return nil
			}))
		},
	}.start()
}

// btree.Map is the peer's fastest type: it compares without a call, and has no lock of its own.
func lockedBTree() (func(int), func()) {
	var mu sync.RWMutex // guards tree
	var tree btree.Map[int, int]
	return orderedMap{
		get: func(key int) (int, bool) {
			mu.RLock()
			defer mu.RUnlock()
			return tree.Get(key)
		},
		put: func(key int) {
			mu.Lock()
			defer mu.Unlock()
			tree.Set(key, -key)
		},
		remove: func(key int) {
			mu.Lock()
			defer mu.Unlock()
			tree.Delete(key)
		},
	}.start()
}

// start fills m with the even keys. Puts and removes are as many, so it stays half full.
func (m orderedMap) start() (func(int), func()) {
	for _, half := range rand.New(rand.NewPCG(0, 0)).Perm(treeKeys) {
		m.put(2 * half)
	}
	var seed atomic.Uint64 // the same keys in every round would stay in the cache
	return func(n int) {
		var running sync.WaitGroup
		workers := runtime.GOMAXPROCS(0)
		for worker := range workers {
			running.Go(func() { m.work(seed.Add(1), (n+worker)/workers) })
		}
		running.Wait()
	}, nothing
}

// work never changes the last two keys of each 16, so their look-ups have one right answer.
func (m orderedMap) work(seed uint64, n int) {
	var random rand.PCG
	random.Seed(seed, seed)
	for range n {
		bits := random.Uint64()
		key, roll := int(bits%(2*treeKeys)), bits>>32%100
		fixed := key%16 >= 14
		if roll < 98 {
			value, found := m.get(key)
			if found {
				expect("value", value, -key)
			}
			if fixed {
				expect("presence", found, key%2 == 0)
			}
			continue
		}
		if fixed {
			key -= 2
		}
		if roll == 98 {
			m.put(key)
		} else {
			m.remove(key)
		}
	}
}
