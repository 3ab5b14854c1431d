//go:build linux || darwin

package crash

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/vfs/faultfs"
	"github.com/transactors/transactors/tl2/durable"
)

// files is a store's contents, by path within it.
type files map[string][]byte

func load(t *testing.T, dir string) files {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, "log-*"))
	require.NoError(t, err)
	for i := range paths {
		paths[i] = filepath.Base(paths[i])
	}
	f := files{}
	for _, name := range append(paths, "data", "index", "locks/shared") {
		f[name], err = os.ReadFile(filepath.Join(dir, name))
		require.NoError(t, err)
	}
	return f
}

// with writes the store with one file replaced, or if data is nil left out.
func (f files) with(t *testing.T, changed string, data []byte) string {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, "locks"), 0o700))
	for name, content := range f {
		if name == changed {
			content = data
		}
		if content != nil {
			require.NoError(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
		}
	}
	return dir
}

// stores returns w's store as a kill after the last commit leaves it, and as Close does.
func (w *workload) stores(t *testing.T) map[string]files {
	t.Helper()
	all := map[string]files{}
	synctest.Test(t, func(t *testing.T) {
		dir, disk := newDisk(t, nil)
		var p progress
		disk.Before(func(faultfs.Step) faultfs.Fault {
			if p.acked == len(w.spans) && all["killed"] == nil {
				all["killed"] = load(t, dir)
			}
			return faultfs.Fault{}
		})
		require.NoError(t, w.run(dir, disk, &p))
		all["closed"] = load(t, dir)
	})
	return all
}

func damages(data, foreign []byte) map[string][]byte {
	all := map[string][]byte{
		"missing": nil, "empty": {}, "zeroed": make([]byte, len(data)), "another store's": foreign,
		"text": bytes.Repeat([]byte("not a store\n"), 1000), "halved": data[:len(data)/2], "a byte short": data[:len(data)-1],
	}
	used := len(bytes.TrimRight(data, "\x00"))
	places := []int{0, 8, 30, 32, 40, 4096 + 40, used - 1}
	for i := range 8 {
		places = append(places, used*(2*i+1)/16, max(0, used-1-1500*i))
	}
	for _, at := range places {
		if at < len(data) {
			flipped, holed := slices.Clone(data), slices.Clone(data)
			flipped[at] ^= 0x10
			clear(holed[at&^511 : min(len(data), at&^511+512)])
			all[fmt.Sprint("flipped at ", at)], all[fmt.Sprint("zeroed at ", at&^511)] = flipped, holed
		}
	}
	return all
}

func TestADamagedFileIsNamedOrHarmless(t *testing.T) {
	others := newWorkload(1<<10, [2]int{90000, 5000}, [2]int{1, 5}).stores(t)
	for kind, store := range short.stores(t) {
		refused, tried := 0, 0
		for name, data := range store {
			require.NotEmpty(t, others[kind][name])
			for how, damaged := range damages(data, others[kind][name]) {
				dir, when := store.with(t, name, damaged), fmt.Sprintf("%s store, %s %s", kind, name, how)
				tried++
				if state, err := short.read(dir, unsynced{}); err == nil {
					assert.Equal(t, len(short.spans), state, when)
				} else if refused++; assert.ErrorContains(t, err, filepath.Join(dir, name), when) && how != "flipped at 8" {
					assert.ErrorIs(t, err, durable.ErrDamaged, when)
				}
				require.NoError(t, os.RemoveAll(dir))
			}
		}
		require.Positive(t, refused)
		t.Logf("%s: %d of %d refused", kind, refused, tried)
	}
}

func TestANewerFormatIsNamed(t *testing.T) {
	store := short.stores(t)["closed"]
	store["data"][8], store["data"][4096+8] = 77, 77
	dir := store.with(t, "", nil)
	_, err := durable.Open(dir)
	require.ErrorContains(t, err, filepath.Join(dir, "data")+" has a newer format, 77")
	require.Equal(t, store["data"], load(t, dir)["data"])
}
