//go:build linux || darwin

package admin

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
	"github.com/transactors/transactors/tl2/durable/cobtree"
)

func run(t *testing.T, want int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	code := Main(t.Context(), args, &out, &errs)
	require.Equal(t, want, code, "%q: %s", args, &errs)
	return out.String(), errs.String()
}

func succeeds(t *testing.T, args ...string) string {
	t.Helper()
	stdout, _ := run(t, cli.OK, args...)
	return stdout
}

func fails(t *testing.T, args ...string) string {
	t.Helper()
	_, stderr := run(t, cli.Failed, args...)
	return stderr
}

func save(t *testing.T, text string) string {
	file := filepath.Join(t.TempDir(), "dump.txt")
	require.NoError(t, os.WriteFile(file, []byte(text), 0o600))
	return file
}

func open(t *testing.T, dir string) (*durable.Store, *cobtree.Tree) {
	s, err := durable.Open(dir, durable.WithoutSync())
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	tree, err := cobtree.Open(t.Context(), s, "t")
	require.NoError(t, err)
	return s, tree
}

func TestGetReturnsTheBytesThatPutWasGiven(t *testing.T) {
	dir := t.TempDir()
	for _, text := range []string{"", "a b", "\xff\xfe", "-5", "-", "--x=1", "a,b\\n\n", "007"} {
		succeeds(t, "put", "--", dir, "t", text, text)
		require.Equal(t, text, succeeds(t, "get", "--", dir, "t", text))
	}
	require.Contains(t, fails(t, "get", dir, "t", "\xff\xff"), `no key "\xff\xff"`)
}

func TestReadingAndBadInputCreateNothing(t *testing.T) {
	empty := t.TempDir()
	for _, dir := range []string{empty, filepath.Join(empty, "missing")} {
		for _, args := range [][]string{
			{"info", dir}, {"check", dir}, {"get", dir, "t", "k"}, {"dump", dir, "t"}, {"backup", dir, filepath.Join(empty, "copy")},
		} {
			require.Contains(t, fails(t, args...), "there is no store")
		}
		require.Regexp(t, "line 2: .*nothing was loaded", fails(t, "load", dir, "t", save(t, "\"a\" \"1\"\nb")))
		require.Contains(t, fails(t, "put", dir, "t", strings.Repeat("k", 1025), ""), "1025 bytes")
	}
	left, err := os.ReadDir(empty)
	require.NoError(t, err)
	require.Empty(t, left)

	s, _ := open(t, empty)
	region, err := s.Region(t.Context(), "r")
	require.NoError(t, err)
	require.NoError(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error { return region.WriteAt(tx, []byte("abc"), 4) }))
	succeeds(t, "put", empty, "t", "key", "value")
	require.Contains(t, fails(t, "get", empty, "typo", "k"), `no tree "typo"`)
	require.Contains(t, fails(t, "dump", empty, "typo"), `no tree "typo"`)
	require.Contains(t, fails(t, "dump", empty, "r"), "is a region")
	require.Regexp(t, `log bytes: \d+\ntree "t": entries 1, bytes 8\nregion "r": bytes 7\n$`, succeeds(t, "info", empty))
}

func TestDumpAndLoadKeepAnyBytes(t *testing.T) {
	random := rand.NewChaCha8([32]byte{1})
	want := map[string]string{"": "", "\ufffd\ufeff": "\r\n# end of dump\n"}
	for i := range 256 {
		value := make([]byte, i*i/32)
		_, _ = random.Read(value)
		want[string([]byte{byte(i)})] = string(value)
	}
	from, to := t.TempDir(), t.TempDir()
	_, tree := open(t, from)
	require.Equal(t, "loaded 0 entries\n", succeeds(t, "load", to, "t", save(t, succeeds(t, "dump", from, "t"))))
	for key, value := range want {
		require.NoError(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error { return tree.Put(tx, []byte(key), []byte(value)) }))
	}
	require.Equal(t, "loaded 258 entries\n", succeeds(t, "load", to, "t", save(t, succeeds(t, "dump", from, "t"))))
	s, tree := open(t, to)
	found := map[string]string{}
	require.NoError(t, s.View(t.Context(), func(tx *tl2.Tx) error {
		return tree.Range(tx, nil, nil, func(key, value []byte) bool {
			found[string(key)] = string(value)
			return true
		})
	}))
	require.Equal(t, want, found)
}

func TestCheckNamesADamagedFile(t *testing.T) {
	dir := t.TempDir()
	succeeds(t, "put", dir, "t", "k", "needle")
	require.Equal(t, "ok: checked every page, and 1 tree\n", succeeds(t, "check", dir))
	file := filepath.Join(dir, "data")
	data, err := os.ReadFile(file)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(file, []byte(strings.ReplaceAll(string(data), "needle", "noodle")), 0o600))
	require.Contains(t, fails(t, "check", dir), file)
	require.Contains(t, fails(t, "get", dir, "t", "k"), file)
}

func TestABackupUnderWritesIsOneInstant(t *testing.T) {
	dir := t.TempDir()
	_, tree := open(t, dir)
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error, 1)
	defer func() { stop(); require.ErrorIs(t, <-done, context.Canceled) }()
	write := func(n int) error {
		return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			for _, key := range []string{"a", "z"} { // long enough to lie in different pages
				if err := tree.Put(tx, []byte(key), fmt.Appendf(nil, "%9000d", n)); err != nil {
					return err
				}
			}
			return nil
		})
	}
	first := write(0)
	go func() {
		err := first
		for n := 1; err == nil; n++ {
			err = write(n)
		}
		done <- err
	}()
	number := func(dir, key string) int {
		n, err := strconv.Atoi(strings.TrimSpace(succeeds(t, "get", dir, "t", key)))
		require.NoError(t, err)
		return n
	}
	for range 3 {
		before, backup := number(dir, "a"), filepath.Join(t.TempDir(), "copy")
		succeeds(t, "backup", dir, backup)
		succeeds(t, "check", backup)
		require.Equal(t, number(backup, "a"), number(backup, "z"))
		require.GreaterOrEqual(t, number(backup, "a"), before)
		require.Contains(t, fails(t, "backup", dir, backup), "exist")
	}
}
