package disk

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/tl2"
)

func TestMissingStrayAndWrongEntriesFailVerification(t *testing.T) {
	ctx, job := t.Context(), Job{Dir: t.TempDir(), Keys: 10}
	require.NoError(t, job.InGoroutines(ctx, new(harness.Meter), 3))

	more, fewer := job, job
	more.Keys, fewer.Keys = 11, 9
	require.ErrorContains(t, more.verify(ctx, nil), "is missing")
	require.ErrorContains(t, job.verify(ctx, [][]byte{{1}}), "key 01 is missing")
	require.ErrorContains(t, fewer.verify(ctx, nil), "10 keys, not 9")

	require.NoError(t, job.with(ctx, func(o opened) error {
		return tl2.Atomically(ctx, func(tx *tl2.Tx) error { return o.tree.Put(tx, job.key(4), []byte{7}) })
	}))
	require.ErrorContains(t, job.verify(ctx, nil), "wrong value 07")
}
