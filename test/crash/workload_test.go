//go:build linux || darwin

package crash

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/pager"
	"github.com/transactors/transactors/internal/vfs"
	"github.com/transactors/transactors/internal/vfs/faultfs"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// workload is a series of commits to one region. Each also changes its first byte, so
// any part of one without the rest matches no state.
type workload struct {
	logLimit uint64
	spans    [][2]int // offset and length
	states   [][]byte // after so many commits
}

func newWorkload(logLimit uint64, spans ...[2]int) *workload {
	w := &workload{logLimit, spans, [][]byte{{}}}
	random := rand.NewChaCha8([32]byte{})
	for i, span := range spans {
		state := slices.Clone(w.states[i])
		state = append(state, make([]byte, max(0, span[0]+span[1]-len(state)))...)
		_, _ = random.Read(state[span[0]:][:span[1]])
		state[0] = byte(i + 1)
		w.states = append(w.states, state)
	}
	return w
}

var (
	// short grows the data file and overwrites it, over two checkpoints.
	short = newWorkload(16<<10, [2]int{1, 40}, [2]int{3000, 18000}, [2]int{5000, 900},
		[2]int{9000, 20000}, [2]int{100, 6000}, [2]int{28000, 6000})
	// long fills two files of log, so it takes a new one and then reuses an old one.
	long = newWorkload(1<<20, append(slices.Repeat([][2]int{{1, 270 << 10}}, 8), [2]int{7, 700})...)
)

func (w *workload) open(dir string, disk vfs.FS) (*durable.Store, error) {
	s, err := pager.Open(dir, pager.Options{FS: disk, LogLimit: w.logLimit})
	return (*durable.Store)(s), err
}

// apply makes the commit that leads to state n.
func (w *workload) apply(tx *tl2.Tx, r *durable.Region, n int) error {
	span, state := w.spans[n-1], w.states[n]
	return errors.Join(r.WriteAt(tx, state[:1], 0), r.WriteAt(tx, state[span[0]:][:span[1]], int64(span[0])))
}

// progress bounds the state that the store may be found in.
type progress struct{ acked, possible int }

// run makes the commits after p.acked, up to the first error, and closes the store. It
// needs a bubble, where it lets each checkpoint end, so the steps have one order.
func (w *workload) run(dir string, disk vfs.FS, p *progress) (err error) {
	s, err := w.open(dir, disk)
	if err != nil {
		return err
	}
	defer func() {
		err = errors.Join(err, s.Close())
		settle()
	}()
	ctx, cancel := context.WithTimeout(context.Background(), 50*time.Millisecond)
	defer cancel()
	r, err := s.Region(ctx, "r")
	for err == nil && p.acked < len(w.spans) {
		before := p.possible
		p.possible = p.acked + 1
		err = tl2.Atomically(ctx, func(tx *tl2.Tx) error { return w.apply(tx, r, p.possible) })
		settle()
		if err == nil {
			p.acked++
		} else if !errors.Is(err, tl2.ErrOutcomeUnknown) {
			p.possible = before
		}
	}
	return err
}

// read opens the store and returns which state it has, or -1 for none of them.
func (w *workload) read(dir string, disk vfs.FS) (state int, err error) {
	s, err := w.open(dir, disk)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	ctx := context.Background()
	r, err := s.Region(ctx, "r")
	if err != nil {
		return 0, err
	}
	err = s.View(ctx, func(tx *tl2.Tx) error {
		size, err := r.Size(tx)
		if err != nil {
			return err
		}
		data := make([]byte, size)
		_, err = r.ReadAt(tx, data, 0)
		state = slices.IndexFunc(w.states, func(want []byte) bool { return bytes.Equal(want, data) })
		return err
	})
	return state, err
}

// expect reads the store, and requires a whole state within p.
func (w *workload) expect(t *testing.T, dir string, disk vfs.FS, p progress, when string) int {
	t.Helper()
	state, err := w.read(dir, disk)
	require.NoError(t, err, when)
	require.True(t, p.acked <= state && state <= p.possible, "%s: state %d, with %+v", when, state, p)
	return state
}

// unsynced is the real files without the cost of syncs, for a store that no cut will follow.
type unsynced struct{ vfs.OS }

type unsyncedFile struct{ vfs.File }

func (u unsynced) Open(name string, create bool) (vfs.File, error) {
	file, err := u.OS.Open(name, create)
	return unsyncedFile{file}, err
}
func (unsynced) SyncDir(string) error { return nil }
func (unsyncedFile) Sync() error      { return nil }

// cut is a power cut, and what was known at the time.
type cut struct {
	faultfs.Image
	progress
	when string
}

func (w *workload) survives(t *testing.T, c cut) {
	t.Helper()
	dir := t.TempDir()
	defer os.RemoveAll(dir)
	require.NoError(t, c.Restore(dir))
	w.expect(t, dir, unsynced{}, c.progress, c.when)
}

// newDisk returns a directory that holds image, or with none does not exist yet.
func newDisk(t *testing.T, image *faultfs.Image) (string, *faultfs.FS) {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "store")
	if image != nil {
		require.NoError(t, image.Restore(dir))
	}
	disk, err := faultfs.New(dir)
	require.NoError(t, err)
	return dir, disk
}

// settle lets a checkpoint go as far as it can. To wait is not enough: one that starts
// before its committer has ended sleeps on the bubble's clock.
func settle() {
	time.Sleep(time.Millisecond)
	synctest.Wait()
}
