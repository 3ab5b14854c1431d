// Package disk measures a durable tree: single inserts by goroutines or processes, and
// growth in batches.
//
// A key and its value follow from the key's number, and no two numbers share a key. So
// workers need share nothing, and the check needs no list of what they wrote.
package disk

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/internal/pager"
	"github.com/transactors/transactors/internal/vfs"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
	"github.com/transactors/transactors/tl2/durable/cobtree"
)

// Job is a number of keys to put in a new store.
type Job struct {
	Dir       string // empty at the start
	Keys      int
	Ascending bool
	SyncDelay time.Duration
}

// key is also its own value.
func (j Job) key(number int) []byte {
	n := uint64(number)
	if !j.Ascending { // each step can be undone, so no two numbers meet
		for range 3 {
			n = (n + 1) * 0x9e3779b97f4a7c15
			n ^= n >> 32
		}
	}
	return binary.BigEndian.AppendUint64(make([]byte, 0, 8), n)
}

// opened is one use of a job's store.
type opened struct {
	fs    *slowFS
	store *durable.Store
	tree  *cobtree.Tree
}

func (j Job) with(ctx context.Context, use func(opened) error) (err error) {
	fs := &slowFS{FS: vfs.OS{}, delay: j.SyncDelay}
	pages, err := pager.Open(j.Dir, pager.Options{FS: fs})
	if err != nil {
		return err
	}
	store := (*durable.Store)(pages)
	defer func() { err = errors.Join(err, store.Close()) }()
	tree, err := cobtree.Open(ctx, store, "keys")
	if err != nil {
		return err
	}
	fs.syncs.Store(0)
	return use(opened{fs, store, tree})
}

func (o opened) insert(ctx context.Context, key []byte) error {
	return tl2.Atomically(ctx, func(tx *tl2.Tx) error { return o.tree.Put(tx, key, key) })
}

func (o opened) find(tx *tl2.Tx, key []byte) error {
	value, found, err := o.tree.Get(tx, key)
	switch {
	case err != nil:
		return err
	case !found:
		return fmt.Errorf("the acknowledged key %x is missing", key)
	case !bytes.Equal(value, key):
		return fmt.Errorf("the key %x has the wrong value %x", key, value)
	}
	return nil
}

// InGoroutines inserts each key in a transaction of its own, and checks the result.
func (j Job) InGoroutines(ctx context.Context, m *harness.Meter, workers int) error {
	var syncs int64
	err := j.with(ctx, func(o opened) error {
		insert := func(first, workers, each int) error {
			return m.Measure(ctx, workers, each, func(ctx context.Context, worker, i int) error {
				return o.insert(ctx, j.key(first+i*workers+worker))
			})
		}
		left := j.Keys % workers
		err := insert(0, workers, j.Keys/workers)
		if err == nil && left > 0 {
			err = insert(j.Keys-left, left, 1)
		}
		syncs = o.fs.syncs.Load()
		return err
	})
	if err != nil {
		return err
	}
	return j.finish(ctx, m, syncs, j.Keys, nil)
}

// finish reports on the closed store, which has extra beside the job's keys, and checks it.
func (j Job) finish(ctx context.Context, m *harness.Meter, syncs int64, commits int, extra [][]byte) error {
	files, err := os.ReadDir(j.Dir)
	if err != nil {
		return err
	}
	var size int64
	for _, file := range files {
		info, err := file.Info()
		if err != nil {
			return err
		}
		size += info.Size()
	}
	m.Figure("syncs", float64(syncs))
	m.Figure("syncs_per_commit", per(syncs, commits))
	m.Figure("bytes_per_key", per(size, j.Keys+len(extra)))
	return j.verify(ctx, extra)
}

// per is total/n to four decimals.
func per(total int64, n int) float64 { return float64(total*1e4/int64(n)) / 1e4 }

// verify reopens the store, which must have the job's keys, extra and nothing else.
func (j Job) verify(ctx context.Context, extra [][]byte) error {
	j.SyncDelay = 0
	return j.with(ctx, func(o opened) error {
		return o.store.View(ctx, func(tx *tl2.Tx) error {
			for number := range j.Keys {
				if err := errors.Join(context.Cause(ctx), o.find(tx, j.key(number))); err != nil {
					return err
				}
			}
			for _, key := range extra {
				if err := o.find(tx, key); err != nil {
					return err
				}
			}
			entries := 0
			if err := o.tree.Range(tx, nil, nil, func(_, _ []byte) bool { entries++; return true }); err != nil {
				return err
			}
			if want := j.Keys + len(extra); entries != want {
				return fmt.Errorf("the tree has %d keys, not %d", entries, want)
			}
			return o.tree.Check(tx)
		})
	})
}
