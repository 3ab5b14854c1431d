//go:build linux || darwin

package durable_test

import (
	"encoding/binary"
	"errors"
	"io"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/pager"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errGiveUp = errors.New("give up")

// opening is one Open of a store, with a region that holds an integer in each page.
type opening struct {
	*durable.Store
	t      *testing.T
	region *durable.Region
}

// quick has no syncs, and frequent checkpoints.
var quick = pager.Options{NoSync: true, LogLimit: 32 << 10}

const cells = 8

func open(t *testing.T, dir string, options pager.Options) opening {
	s, err := pager.Open(dir, options)
	require.NoError(t, err)
	return adopt(t, (*durable.Store)(s))
}

func adopt(t *testing.T, s *durable.Store) opening {
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	region, err := s.Region(t.Context(), "cells")
	require.NoError(t, err)
	o := opening{s, t, region}
	// It has its length from the start, so that only those who share a cell conflict.
	o.must(func(tx *tl2.Tx) error { return o.add(tx, cells, 0) })
	return o
}

// twice stands in for two processes.
func twice(t *testing.T, options pager.Options) (a, b opening) {
	dir := t.TempDir()
	return open(t, dir, options), open(t, dir, options)
}

func (o opening) run(body func(*tl2.Tx) error) error {
	return tl2.Atomically(testkit.Context(o.t), body)
}

func (o opening) must(body func(*tl2.Tx) error) { require.NoError(o.t, o.run(body)) }

func (o opening) get(tx *tl2.Tx, cell int) int {
	var b [8]byte
	if _, err := o.region.ReadAt(tx, b[:], int64(cell)*pager.Payload); err != nil && !errors.Is(err, io.EOF) {
		panic(err)
	}
	return int(binary.LittleEndian.Uint64(b[:]))
}

func (o opening) add(tx *tl2.Tx, cell, n int) error {
	return o.region.WriteAt(tx, binary.LittleEndian.AppendUint64(nil, uint64(o.get(tx, cell)+n)), int64(cell)*pager.Payload)
}

func (o opening) bump(cell int) error {
	return o.run(func(tx *tl2.Tx) error { return o.add(tx, cell, 1) })
}

func (o opening) load(cell int) (n int) {
	require.NoError(o.t, o.View(o.t.Context(), func(tx *tl2.Tx) error { n = o.get(tx, cell); return nil }))
	return n
}

// keepOn repeats work on another goroutine until stop is called.
func keepOn(work func() error) (stop func() error) {
	done := make(chan struct{})
	wait := testkit.Go(func() error {
		for {
			select {
			case <-done:
				return nil
			default:
				if err := work(); err != nil {
					return err
				}
			}
		}
	})
	return func() error { close(done); return wait() }
}
