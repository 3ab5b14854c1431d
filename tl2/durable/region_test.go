//go:build linux || darwin

package durable_test

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
)

func TestARegionActsLikeAFile(t *testing.T) {
	dir, text := t.TempDir(), bytes.Repeat([]byte("0123456789"), 1000)
	const far = 1 << 32
	for _, fresh := range []bool{true, false} {
		s, err := durable.Open(dir, durable.WithoutSync())
		require.NoError(t, err)
		o := adopt(t, s)
		r, err := s.Region(t.Context(), "file")
		require.NoError(t, err)
		o.must(func(tx *tl2.Tx) error {
			if fresh {
				require.NoError(t, r.WriteAt(tx, text, far))
			}
			size, err := r.Size(tx)
			assert.Equal(t, far+int64(len(text)), size)
			got := bytes.Repeat([]byte{1}, len(text)+10)
			n, end := r.ReadAt(tx, got, far-5)
			assert.Equal(t, io.EOF, end)
			assert.Equal(t, append(make([]byte, 5), text...), got[:n])
			return err
		})
		assert.Zero(t, o.load(0), "another region")
		require.NoError(t, s.Close())
	}
}

func TestMisuseIsNamed(t *testing.T) {
	a, b := twice(t, quick)
	other := open(t, t.TempDir(), quick)
	for want, body := range map[string]func(*tl2.Tx) error{
		"negative":      func(tx *tl2.Tx) error { return a.region.WriteAt(tx, nil, -1) },
		"limit":         func(tx *tl2.Tx) error { return a.region.WriteAt(tx, []byte{1}, 1<<62) },
		"region is nil": func(tx *tl2.Tx) error { return new(durable.Region).WriteAt(tx, nil, 0) },
		"two openings":  func(tx *tl2.Tx) error { return errors.Join(a.add(tx, 0, 1), b.region.WriteAt(tx, nil, 0)) },
		"two stores":    func(tx *tl2.Tx) error { return errors.Join(a.add(tx, 0, 1), other.add(tx, 0, 1)) },
	} {
		require.ErrorContains(t, a.run(body), want)
	}
	assert.Zero(t, a.load(0))
	a.must(func(tx *tl2.Tx) error { return a.add(tx, 0, other.get(tx, 0)+7) })
	assert.Equal(t, 7, b.load(0), "one store can be read while another is written")
}

func TestAHandlerThatWouldWaitForItsOwnCommitGetsAnError(t *testing.T) {
	a, b := twice(t, quick)
	for _, o := range []opening{a, b} {
		require.ErrorContains(t, a.run(func(tx *tl2.Tx) error {
			tx.OnPrepare(func() error { return o.bump(1) })
			return a.add(tx, 0, 1)
		}), "handler used a store")
	}
	assert.Equal(t, []int{0, 0}, []int{a.load(0), a.load(1)})
}

func TestAScopeRollsBackAlone(t *testing.T) {
	o := open(t, t.TempDir(), quick)
	o.must(func(tx *tl2.Tx) error {
		require.NoError(t, o.add(tx, 0, 1))
		require.ErrorIs(t, tx.Nested(func(tx *tl2.Tx) error {
			require.NoError(t, tx.Nested(func(tx *tl2.Tx) error { return o.add(tx, 0, 10) }))
			for cell := range 30 {
				require.NoError(t, o.add(tx, cell, 100))
			}
			return errGiveUp
		}), errGiveUp)
		return tx.OrElse(
			func(tx *tl2.Tx) error { _ = o.add(tx, 1, 1000); tx.Retry(); return nil },
			func(tx *tl2.Tx) error { return o.add(tx, 1, 2) })
	})
	assert.Equal(t, []int{1, 2, 0, 0}, []int{o.load(0), o.load(1), o.load(2), o.load(20)})
}
