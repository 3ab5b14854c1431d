package faultfs_test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/vfs/faultfs"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestOnlyWhatIsSyncedIsSureToSurvive(t *testing.T) {
	dir := t.TempDir()
	disk, err := faultfs.New(dir)
	require.NoError(t, err)
	left := func(seed uint64, keep float64) string {
		to := t.TempDir()
		require.NoError(t, disk.PowerCut(seed, keep).Restore(to))
		data, err := os.ReadFile(filepath.Join(to, "f"))
		if err != nil {
			return "missing"
		}
		return string(data)
	}
	file, err := disk.Open(filepath.Join(dir, "f"), true)
	require.NoError(t, err)
	defer file.Close()
	old, now := strings.Repeat("a", 1024), strings.Repeat("b", 1024)
	_, err = file.WriteAt([]byte(old), 0)
	require.NoError(t, err)
	require.NoError(t, file.Sync())
	require.Equal(t, "missing", left(0, 0))
	require.NoError(t, disk.SyncDir(dir))

	disk.SetRoom(0)
	n, err := file.WriteAt([]byte(now+"more"), 0)
	require.ErrorIs(t, err, syscall.ENOSPC)
	require.Equal(t, len(now), n)
	require.Equal(t, old, left(0, 0))
	require.Equal(t, now, left(0, 1))
	seen := map[string]bool{}
	for seed := range uint64(40) {
		seen[left(seed, 0.5)] = true
	}
	require.True(t, seen[old[:512]+now[:512]], "sectors land out of order")
	require.Greater(t, len(seen), 4, "sectors tear")

	disk.Before(func(faultfs.Step) faultfs.Fault { return faultfs.Fault{Err: syscall.EIO} })
	require.ErrorIs(t, file.Sync(), syscall.EIO)
	disk.Before(nil)
	require.NoError(t, file.Sync())
	require.Equal(t, old, left(0, 0), "a sync after a failed one saves nothing")
	require.Equal(t, 2, disk.Syncs())
}
