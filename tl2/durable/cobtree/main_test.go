package cobtree

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errAbort = errors.New("abort")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// fixture is a tree beside a model of it. At clean-up the tree must be sound, and equal
// to the model.
type fixture struct {
	*Tree
	t     *testing.T
	dir   string
	db    *durable.Store
	model map[string]string
}

func newFixture(t *testing.T) *fixture { return openFixture(t, t.TempDir()) }

func openFixture(t *testing.T, dir string) *fixture {
	f := &fixture{t: t, dir: dir, model: map[string]string{}}
	f.open()
	t.Cleanup(func() {
		defer func() { require.NoError(t, f.db.Close()) }()
		f.verify()
	})
	return f
}

func (f *fixture) open() {
	f.db = must(durable.Open(f.dir, durable.WithoutSync()))
	f.Tree = must(Open(context.Background(), f.db, "tree"))
}

func (f *fixture) reopen() {
	require.NoError(f.t, f.db.Close())
	f.open()
}

// commit needs there to be no other writer, if body changes the model.
func (f *fixture) commit(body func(*tl2.Tx)) {
	f.t.Helper()
	require.NoError(f.t, tl2.Atomically(context.Background(), func(tx *tl2.Tx) error { body(tx); return nil }))
}

func (f *fixture) put(tx *tl2.Tx, key, value string) {
	require.NoError(f.t, f.Put(tx, []byte(key), []byte(value)))
	f.model[key] = value
}

func (f *fixture) delete(tx *tl2.Tx, key string) {
	_, there := f.model[key]
	require.Equal(f.t, there, must(f.Delete(tx, []byte(key))))
	delete(f.model, key)
}

func (f *fixture) get(tx *tl2.Tx, key string) {
	want, there := f.model[key]
	value, found, err := f.Get(tx, []byte(key))
	require.NoError(f.t, err)
	require.True(f.t, found == there && string(value) == want, "Get differs from the model")
}

func (f *fixture) keys() []string { return slices.Sorted(maps.Keys(f.model)) }

// compare checks a range against the model, in both directions.
func (f *fixture) compare(tx *tl2.Tx, from, to []byte) {
	want := slices.DeleteFunc(f.keys(), func(key string) bool { return key < string(from) || to != nil && key >= string(to) })
	for _, scan := range []scanner{f.Range, f.RangeBackward} {
		n, same := 0, true
		require.NoError(f.t, scan(tx, from, to, func(key, value []byte) bool {
			same = n < len(want) && want[n] == string(key) && f.model[want[n]] == string(value)
			n++
			return same
		}))
		require.True(f.t, same, "entry %d of a range differs from the model", n)
		require.Equal(f.t, len(want), n)
		slices.Reverse(want)
	}
}

type scanner = func(tx *tl2.Tx, from, to []byte, yield func(key, value []byte) bool) error

func (f *fixture) verify() {
	f.commit(func(tx *tl2.Tx) {
		require.NoError(f.t, f.Check(tx))
		f.compare(tx, nil, nil)
	})
}

func (f *fixture) inside(tx *tl2.Tx) access { return must(f.access(tx, nil, false)) }

// shape is what a tree uses now, and the most that it ever has.
type shape struct{ arrays, segments, arraysMade, blocksMade int }

func (f *fixture) shape() (s shape) {
	f.commit(func(tx *tl2.Tx) {
		a := f.inside(tx)
		meta, _ := a.Read(a.directory, 0)
		s = shape{arraysMade: int(le.Uint32(meta[:])) + 1}
		for _, id := range a.directoryIndex().load().targets {
			s.arrays, s.segments = s.arrays+1, s.segments+a.array(id).index().targets()
		}
		for stripe := range uint32(stripes) {
			s.blocksMade += int(a.word(stripes + stripe))
		}
	})
	return s
}

// fill puts keys 0 to n-1, with values of one size.
func (f *fixture) fill(n, size int) {
	f.commit(func(tx *tl2.Tx) {
		for i := range n {
			f.put(tx, numbered(i), text(i, size))
		}
	})
}

func numbered(i int) string { return fmt.Sprintf("%06d", i) }

// longKey is as long as a key can be, and differs from others only at its end.
func longKey(i int) string { return strings.Repeat("k", MaxKeySize-6) + numbered(i) }

// text has a period that no block's size is a multiple of.
func text(seed, size int) string {
	return string(bytes.Repeat([]byte(numbered(seed)+"-text"), size/11+1)[:size])
}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }
