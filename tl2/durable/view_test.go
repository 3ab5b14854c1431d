//go:build linux || darwin

package durable_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/pager"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
)

func TestAViewKeepsItsSnapshotAndStopsNoWriter(t *testing.T) {
	a, b := twice(t, quick)
	for round := range 3 {
		runs := 0
		require.NoError(t, a.View(t.Context(), func(tx *tl2.Tx) error {
			runs++
			for i := range 200 {
				o := []opening{a, b}[i%2]
				o.must(func(tx *tl2.Tx) error { return errors.Join(o.add(tx, 0, 1), o.add(tx, 10+200*round+i, 1)) })
				require.Equal(t, 200*round, a.get(tx, 0))
				require.Zero(t, a.get(tx, 10+200*round+i))
			}
			return nil
		}))
		assert.Equal(t, 1, runs)
	}
}

func TestAViewRefusesAllButReading(t *testing.T) {
	o := open(t, t.TempDir(), quick)
	require.ErrorIs(t, o.View(t.Context(), func(tx *tl2.Tx) error { return o.add(tx, 0, 1) }), durable.ErrReadOnly)
	v, empty, full := tl2.NewVar(0), mailbox.New[int](), mailbox.New[int]()
	require.NoError(t, full.TryPost(t.Context(), 1))
	for name, touch := range map[string]func(*tl2.Tx){
		"Get":        func(tx *tl2.Tx) { v.Get(tx) },
		"Set":        func(tx *tl2.Tx) { v.Set(tx, 1) },
		"Retry":      func(tx *tl2.Tx) { tx.Retry() },
		"Send":       func(tx *tl2.Tx) { _ = empty.Send(tx, 1) },
		"Receive":    func(tx *tl2.Tx) { _, _ = full.Receive(tx) },
		"TryReceive": func(tx *tl2.Tx) { _, _, _ = empty.TryReceive(tx) },
	} {
		func() {
			defer func() { assert.Contains(t, fmt.Sprint(recover()), "a View sees only its store", name) }()
			_ = o.View(t.Context(), func(tx *tl2.Tx) error { touch(tx); return nil })
		}()
	}
	require.NoError(t, full.TryPost(t.Context(), 2))
	assert.Equal(t, []int{0, 0, 2}, []int{v.Load(), empty.Len(), full.Len()})
}

func TestABackupIsOneInstantWhileOthersWrite(t *testing.T) {
	a, b := twice(t, quick)
	move := func() error {
		return b.run(func(tx *tl2.Tx) error { return errors.Join(b.add(tx, 0, 1), b.add(tx, 700, -1)) })
	}
	b.must(func(tx *tl2.Tx) error {
		return b.region.WriteAt(tx, bytes.Repeat([]byte{1}, 300*pager.Payload), pager.Payload)
	})
	stop := keepOn(move)
	for range 2 {
		dir, before := filepath.Join(t.TempDir(), "copy"), a.load(0)
		require.NoError(t, a.Backup(t.Context(), dir))
		require.ErrorIs(t, a.Backup(t.Context(), dir), os.ErrExist)
		backup := open(t, dir, quick)
		assert.GreaterOrEqual(t, backup.load(0), before)
		assert.Equal(t, backup.load(0), -backup.load(700))
		assert.Equal(t, a.load(290), backup.load(290))
	}
	require.NoError(t, stop())
}
