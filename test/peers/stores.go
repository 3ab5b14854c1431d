package main

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"

	"github.com/cockroachdb/pebble/v2"
	"go.etcd.io/bbolt"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
	"github.com/transactors/transactors/tl2/durable/cobtree"
)

const storeKeys = 1_000_000

func stores() []comparison {
	compare := func(name string, work func(diskMap) (func(int), func()), bolt string, goal *target) comparison {
		on := func(open func(dir string) diskMap) func() (func(int), func()) {
			return func() (func(int), func()) {
				dir := must(os.MkdirTemp("", "peers-"))
				m := open(dir)
				run, verify := work(m)
				return run, func() {
					defer os.RemoveAll(dir)
					verify()
					check(m.close())
				}
			}
		}
		return comparison{name, contender{start: on(openCOBTree)},
			[]contender{{bolt, on(openBolt), goal}, {"Pebble", on(openPebble), nil}}}
	}
	return []comparison{
		compare("store, durable insert, 1 goroutine", inserts(1), "bbolt Update", faster(2)),
		compare("store, durable insert, 32 goroutines", inserts(32), "bbolt sized Batch", faster(3)),
		compare("store, point read, 1M keys", pointReads, "bbolt", faster(2)),
		compare("store, full scan, 1M keys", fullScans, "bbolt", faster(1)),
	}
}

// diskMap holds 8-byte keys, each with itself as the value. A call of insert, has or
// scan is one transaction.
type diskMap struct {
	// expectWriters, if not nil, is told how many goroutines are about to insert.
	expectWriters func(n int)
	insert        func(key []byte) // returns once it is on the disk
	load          func()           // the numbers below storeKeys, packed as well as the store can
	has           func(key []byte) bool
	scan          func() (entries int, sum uint64)
	close         func() error
}

func storeKey(buffer []byte, n uint64) []byte { return binary.BigEndian.AppendUint64(buffer[:0], n) }

func inserts(writers int) func(diskMap) (func(int), func()) {
	return func(m diskMap) (func(int), func()) {
		var entries int
		var sum uint64
		var random rand.PCG
		// All of a wave's writers insert equally many, or bbolt's last batches would be
		// short and wait for its timer.
		wave := func(writers, each int) {
			if m.expectWriters != nil {
				m.expectWriters(writers)
			}
			var running sync.WaitGroup
			for range writers {
				keys := make([]byte, 0, 8*each)
				for range each {
					n := random.Uint64()
					keys, entries, sum = binary.BigEndian.AppendUint64(keys, n), entries+1, sum+n
				}
				running.Go(func() {
					for i := 0; i < len(keys); i += 8 {
						m.insert(keys[i : i+8])
					}
				})
			}
			running.Wait()
		}
		work := func(n int) {
			if n >= writers {
				wave(writers, n/writers)
			}
			wave(n%writers, 1)
		}
		return work, func() { m.expectScan(entries, sum) }
	}
}

func pointReads(m diskMap) (func(int), func()) {
	m.fill()
	random, buffer := rand.New(rand.NewPCG(0, 0)), make([]byte, 8)
	return func(n int) {
		for range n {
			expect("presence", m.has(storeKey(buffer, random.Uint64N(storeKeys))), true)
		}
	}, nothing
}

func fullScans(m diskMap) (func(int), func()) {
	m.fill()
	return func(n int) {
		for range n {
			m.expectFull()
		}
	}, nothing
}

// fill scans too, so that every store starts with warm caches.
func (m diskMap) fill() {
	m.load()
	m.expectFull()
}

func (m diskMap) expectFull() { m.expectScan(storeKeys, storeKeys*(storeKeys-1)/2) }

func (m diskMap) expectScan(entries int, sum uint64) {
	gotEntries, gotSum := m.scan()
	expect("number of entries", gotEntries, entries)
	expect("sum of values", gotSum, sum)
}

func openCOBTree(dir string) diskMap {
	store := must(durable.Open(dir))
	tree := must(cobtree.Open(background, store, "keys"))
	return diskMap{
		insert: func(key []byte) {
			check(tl2.Atomically(background, func(tx *tl2.Tx) error { return tree.Put(tx, key, key) }))
		},
		load: func() {
			must(tree.BulkLoad(background, func(yield func(key, value []byte) bool) {
				buffer := make([]byte, 8)
				for n := range uint64(storeKeys) {
					if key := storeKey(buffer, n); !yield(key, key) {
						return
					}
				}
			}))
			// As for the peers, what is read is the data file and not the log.
			check(store.Close())
			store = must(durable.Open(dir))
			tree = must(cobtree.Open(background, store, "keys"))
		},
		has: func(key []byte) (right bool) {
			check(store.View(background, func(tx *tl2.Tx) error {
				value, _, err := tree.Get(tx, key)
				right = bytes.Equal(value, key)
				return err
			}))
			return right
		},
		scan: func() (entries int, sum uint64) {
			check(store.View(background, func(tx *tl2.Tx) error {
				return tree.Range(tx, nil, nil, func(_, value []byte) bool {
					entries, sum = entries+1, sum+binary.BigEndian.Uint64(value)
					return true
				})
			}))
			return entries, sum
		},
		close: func() error { return store.Close() },
	}
}

// None of these options weakens a commit: the free list is rebuilt on opening.
func openBolt(dir string) diskMap {
	db := must(bbolt.Open(filepath.Join(dir, "bolt"), 0o600, &bbolt.Options{
		NoFreelistSync: true, FreelistType: bbolt.FreelistMapType, InitialMmapSize: 256 << 20, NoStatistics: true,
	}))
	name := []byte("keys")
	check(db.Update(func(tx *bbolt.Tx) error {
		_, err := tx.CreateBucket(name)
		return err
	}))
	return diskMap{
		expectWriters: func(n int) { db.MaxBatchSize = n },
		insert: func(key []byte) {
			put := func(tx *bbolt.Tx) error { return tx.Bucket(name).Put(key, key) }
			if db.MaxBatchSize == 1 {
				check(db.Update(put))
			} else {
				check(db.Batch(put))
			}
		},
		load: func() {
			check(db.Update(func(tx *bbolt.Tx) error {
				bucket := tx.Bucket(name)
				bucket.FillPercent = 1
				for n := range uint64(storeKeys) {
					key := storeKey(nil, n) // the bucket keeps it until the commit
					check(bucket.Put(key, key))
				}
				return nil
			}))
		},
		has: func(key []byte) (right bool) {
			check(db.View(func(tx *bbolt.Tx) error {
				right = bytes.Equal(tx.Bucket(name).Get(key), key)
				return nil
			}))
			return right
		},
		scan: func() (entries int, sum uint64) {
			check(db.View(func(tx *bbolt.Tx) error {
				cursor := tx.Bucket(name).Cursor()
				for key, value := cursor.First(); key != nil; key, value = cursor.Next() {
					entries, sum = entries+1, sum+binary.BigEndian.Uint64(value)
				}
				return nil
			}))
			return entries, sum
		},
		close: db.Close,
	}
}

// quietPebble keeps Pebble's notes out of the table, and lets its errors through.
type quietPebble struct{ pebble.Logger }

func (quietPebble) Infof(string, ...any) {}

// The cache holds everything. There is no Bloom filter, since every key sought is there.
func openPebble(dir string) diskMap {
	options := &pebble.Options{
		CacheSize: 256 << 20, MemTableSize: 64 << 20, FormatMajorVersion: pebble.FormatNewest,
		Logger: quietPebble{pebble.DefaultLogger},
	}
	options.ApplyCompressionSettings(func() pebble.DBCompressionSettings { return pebble.DBCompressionNone })
	db := must(pebble.Open(dir, options))
	return diskMap{
		insert: func(key []byte) { check(db.Set(key, key, pebble.Sync)) },
		load: func() {
			batch, buffer := db.NewBatch(), make([]byte, 8)
			for n := range uint64(storeKeys) {
				key := storeKey(buffer, n)
				check(batch.Set(key, key, nil))
			}
			check(batch.Commit(pebble.NoSync))
			check(batch.Close())
			check(db.Compact(background, storeKey(nil, 0), storeKey(nil, storeKeys), true))
		},
		has: func(key []byte) bool {
			value, closer, err := db.Get(key)
			check(err)
			defer closer.Close()
			return bytes.Equal(value, key)
		},
		scan: func() (entries int, sum uint64) {
			cursor := must(db.NewIter(nil))
			for valid := cursor.First(); valid; valid = cursor.Next() {
				entries, sum = entries+1, sum+binary.BigEndian.Uint64(cursor.Value())
			}
			check(cursor.Close())
			return entries, sum
		},
		close: db.Close,
	}
}
