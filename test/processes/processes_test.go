//go:build linux || darwin

package processes

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/pager"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
)

var kills = flag.Int("kills", 15, "how many writers to kill")

// Each cell is a page. A writer's commit adds one to the total and to its own cell,
// and fills the last pages with the total's low byte, so that its record is long.
const (
	writers  = 3
	total    = writers
	fillAt   = (total + 1) * pager.Payload
	fillSize = 3 * pager.Payload
	steps    = 200
)

func TestMain(m *testing.M) {
	if len(os.Args) == 4 && os.Args[1] == "child" {
		if err := work(os.Args[2], os.Args[3]); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		return
	}
	goleak.VerifyTestMain(m)
}

type store struct {
	*durable.Store
	region *durable.Region
}

func open(dir string) (s store, err error) {
	p, err := pager.Open(dir, pager.Options{LogLimit: 64 << 10}) // so that kills hit checkpoints
	if s.Store = (*durable.Store)(p); err == nil {
		s.region, err = s.Region(context.Background(), "cells")
	}
	return s, err
}

func (s store) add(tx *tl2.Tx, cell, n int64) (int64, error) {
	b := make([]byte, 8)
	if _, err := s.region.ReadAt(tx, b, cell*pager.Payload); err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	sum := int64(binary.LittleEndian.Uint64(b)) + n
	if n == 0 {
		return sum, nil
	}
	return sum, s.region.WriteAt(tx, binary.LittleEndian.AppendUint64(nil, uint64(sum)), cell*pager.Payload)
}

// audit checks the invariants, and returns the cells.
func (s store) audit(tx *tl2.Tx) (cells [total + 1]int64, err error) {
	var sum int64
	for i := range cells {
		if cells[i], err = s.add(tx, int64(i), 0); err != nil {
			return cells, err
		}
		sum += cells[i]
	}
	fill := make([]byte, fillSize)
	if _, err := s.region.ReadAt(tx, fill, fillAt); err != nil && !errors.Is(err, io.EOF) {
		return cells, err
	}
	if sum != 2*cells[total] || bytes.Count(fill, []byte{byte(cells[total])}) != fillSize {
		return cells, fmt.Errorf("part of a commit is missing: %v", cells)
	}
	return cells, nil
}

func (s store) write(tx *tl2.Tx, cell int64) (int64, error) {
	cells, err := s.audit(tx)
	if err != nil {
		return 0, err
	}
	_, totalErr := s.add(tx, total, 1)
	own, err := s.add(tx, cell, 1)
	return own, errors.Join(err, totalErr, s.region.WriteAt(tx, bytes.Repeat([]byte{byte(cells[total] + 1)}, fillSize), fillAt))
}

// work is a child's life. It prints each commit's result, and ends with its parent.
func work(role, dir string) error {
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(2)
	}()
	s, err := open(dir)
	if err != nil {
		return err
	}
	step := map[string]int64{"increment": 1, "decrement": -1}[role]
	cell, _ := strconv.ParseInt(role, 10, 64)
	for i := 0; step == 0 || i < steps; i++ {
		n, err := tl2.Compute(context.Background(), func(tx *tl2.Tx) (int64, error) {
			if step == 0 {
				return s.write(tx, cell)
			}
			n, err := s.add(tx, 0, step)
			if n < 0 || n > 10 { // so the two must overlap
				tx.Retry()
			}
			return n, err
		})
		if err != nil {
			return err
		}
		fmt.Println(n)
	}
	return s.Close()
}

type child struct {
	*exec.Cmd
	acked atomic.Int64 // the last that it printed
	ended atomic.Bool
	wait  func() error
}

func start(t *testing.T, role, dir string) *child {
	c := &child{Cmd: exec.CommandContext(testkit.Context(t), os.Args[0], "child", role, dir)}
	c.Stderr = os.Stderr
	_, err := c.StdinPipe()
	require.NoError(t, err)
	out, err := c.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, c.Start())
	c.wait = testkit.Go(func() error {
		defer c.ended.Store(true)
		for lines := bufio.NewScanner(out); lines.Scan(); {
			n, _ := strconv.ParseInt(lines.Text(), 10, 64)
			c.acked.Store(n)
		}
		return c.Wait()
	})
	t.Cleanup(func() { _ = c.wait() }) // the context has ended by then
	return c
}

func (c *child) kill(t *testing.T) {
	require.NoError(t, c.Process.Kill())
	require.EqualError(t, c.wait(), "signal: killed")
}

func (s store) cells(t *testing.T) (cells [total + 1]int64) {
	require.NoError(t, s.View(t.Context(), func(tx *tl2.Tx) (err error) {
		cells, err = s.audit(tx)
		return err
	}))
	return cells
}

func TestOneProcessIncrementsWhileAnotherDecrements(t *testing.T) {
	dir := t.TempDir()
	up, down := start(t, "increment", dir), start(t, "decrement", dir)
	require.NoError(t, errors.Join(up.wait(), down.wait()))
	s, err := open(dir)
	require.NoError(t, err)
	require.Zero(t, s.cells(t)[0])
	require.NoError(t, s.Close())
}

func TestAKilledWriterLosesNothingAndStopsNobody(t *testing.T) {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 2))
	s, err := open(dir)
	require.NoError(t, err)
	var children [writers]*child
	for i := range children {
		children[i] = start(t, strconv.Itoa(i), dir)
	}
	for range *kills {
		for until := time.Now().Add(time.Duration(random.Int64N(int64(60 * time.Millisecond)))); time.Now().Before(until); {
			s.cells(t)
			time.Sleep(time.Millisecond)
		}
		victim := random.IntN(writers)
		children[victim].kill(t)
		require.GreaterOrEqual(t, s.cells(t)[victim], children[victim].acked.Load())
		// One survivor must get on, while the other may still be opening the store.
		survivor := children[(victim+1)%writers]
		for was := survivor.acked.Load(); survivor.acked.Load() == was; time.Sleep(time.Millisecond) {
			require.False(t, survivor.ended.Load(), "a writer has failed or hung")
			s.cells(t)
		}
		children[victim] = start(t, strconv.Itoa(victim), dir)
	}
	before := s.cells(t)
	require.NoError(t, s.Close())
	for _, c := range children {
		c.kill(t)
	}
	s, err = open(dir) // recovers
	require.NoError(t, err)
	after := s.cells(t)
	for i, c := range children {
		require.GreaterOrEqual(t, after[i], max(before[i], c.acked.Load()))
	}
	require.NoError(t, (*pager.Store)(s.Store).Check(t.Context()))
	require.NoError(t, s.Close())
	t.Logf("%d kills, %d commits", *kills, after[total])
}
