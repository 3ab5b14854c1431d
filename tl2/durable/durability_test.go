//go:build linux || darwin

package durable_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/pager"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/internal/vfs"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
)

// heldDisk keeps syncs waiting while it has a gate.
type heldDisk struct {
	vfs.OS
	gate    atomic.Pointer[chan struct{}]
	waiting chan struct{}
}

type heldFile struct {
	vfs.File
	disk *heldDisk
}

func (d *heldDisk) Open(name string, create bool) (vfs.File, error) {
	file, err := d.OS.Open(name, create)
	return heldFile{file, d}, err
}

func (f heldFile) Sync() error {
	if gate := f.disk.gate.Load(); gate != nil {
		f.disk.waiting <- struct{}{}
		<-*gate
	}
	return f.File.Sync()
}

func TestNobodyReturnsBytesThatAreNotDurable(t *testing.T) {
	disk, dir := &heldDisk{waiting: make(chan struct{}, 100)}, t.TempDir()
	a, b, unsynced := open(t, dir, pager.Options{FS: disk}), open(t, dir, pager.Options{FS: disk}), open(t, dir, pager.Options{NoSync: true})
	require.NoError(t, a.bump(1))
	gate, v := make(chan struct{}), tl2.NewVar(0)
	disk.gate.Store(&gate)
	writer := testkit.Go(func() error { return a.bump(0) })
	<-disk.waiting
	assert.Zero(t, b.load(0))
	require.NoError(t, unsynced.bump(2), "WithoutSync waits for no disk")

	const readers = 4
	read := make(chan int, readers)
	all := testkit.Go(func() error {
		return errors.Join(testkit.All(readers, func(i int) error {
			defer func() { assert.Nil(t, disk.gate.Load(), "reader %d returned before the sync", i) }()
			body := func(tx *tl2.Tx) error {
				read <- b.get(tx, 0)
				switch i {
				case 1:
					v.Set(tx, 1)
				case 2:
					return errGiveUp
				}
				return nil
			}
			if i == 3 {
				return b.View(t.Context(), body)
			}
			return b.run(body)
		})...)
	})
	for range readers {
		assert.Equal(t, 1, <-read)
	}
	time.Sleep(50 * time.Millisecond) // for any that would return too soon
	disk.gate.Store(nil)
	close(gate)
	require.NoError(t, writer())
	require.EqualError(t, all(), errGiveUp.Error())
}

func logSize(t *testing.T, dir string) (size int64) {
	names, err := filepath.Glob(filepath.Join(dir, "log-*"))
	require.NoError(t, err)
	for _, name := range names {
		if info, err := os.Stat(name); err == nil { // a checkpoint may have taken it
			size += info.Size()
		}
	}
	return size
}

func TestTheLogIsBoundedAndTheLastCloseEmptiesIt(t *testing.T) {
	dir, options := t.TempDir(), pager.Options{NoSync: true, LogLimit: 256 << 10}
	a, b := open(t, dir, options), open(t, dir, options)
	var largest int64
	for i := range 400 { // 25 MiB in all
		o := []opening{a, b}[i/50%2]
		o.must(func(tx *tl2.Tx) error { return o.region.WriteAt(tx, bytes.Repeat([]byte{byte(i)}, 64<<10), 0) })
		largest = max(largest, logSize(t, dir))
	}
	assert.LessOrEqual(t, largest, int64(6<<20))
	want := a.load(3)
	require.NoError(t, a.Close())
	assert.GreaterOrEqual(t, logSize(t, dir), int64(1<<20))
	require.NoError(t, b.Close())
	assert.Less(t, logSize(t, dir), int64(4096))
	assert.Equal(t, want, open(t, dir, options).load(3))
}

func TestCloseEndsOpenTransactionsSafely(t *testing.T) {
	dir := t.TempDir()
	o := open(t, dir, quick)
	require.NoError(t, o.bump(0))
	asleep := make(chan struct{}, 100)
	sleeper := testkit.Go(func() error {
		return o.run(func(tx *tl2.Tx) error {
			if _, err := o.region.Size(tx); err != nil {
				return err
			}
			asleep <- struct{}{}
			tx.Retry()
			return nil
		})
	})
	<-asleep
	require.NoError(t, o.View(t.Context(), func(view *tl2.Tx) error {
		require.ErrorIs(t, o.run(func(tx *tl2.Tx) error { return errors.Join(o.add(tx, 0, 1), o.Close()) }), durable.ErrClosed)
		require.ErrorIs(t, sleeper(), durable.ErrClosed)
		assert.Equal(t, 1, o.get(view, 0))
		return nil
	}))
	require.ErrorIs(t, o.View(t.Context(), func(*tl2.Tx) error { return nil }), durable.ErrClosed)
	assert.Less(t, logSize(t, dir), int64(4096))
	assert.Equal(t, 1, open(t, dir, quick).load(0))
}
