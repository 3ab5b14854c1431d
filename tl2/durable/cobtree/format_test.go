package cobtree

import (
	"archive/zip"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
)

// The archives are stores that users have. If this fails, mend the code: never make
// them again. A new format gets new archives beside them.
//
// Both have two arrays, a free one, long separators, a long value and free blocks. The
// live one is the closed one, copied while open with two more commits in its log.
func TestStoresOfFormat1StillOpen(t *testing.T) {
	for _, name := range []string{"closed", "live"} {
		t.Run(name, func(t *testing.T) {
			archive, dir := must(zip.OpenReader("testdata/format1-"+name+".zip")), t.TempDir()
			defer archive.Close()
			require.NoError(t, os.CopyFS(dir, archive))
			f, head := openFixture(t, dir), "first"
			for i := range 600 {
				f.model[longKey(i)] = numbered(i)
			}
			f.model[""], f.model["long"] = "", text(1, 20_000)
			if name == "live" {
				delete(f.model, longKey(7))
				f.model["late"], head = text(2, 3000), "later"
			}
			f.verify()
			region := must(f.db.Region(t.Context(), "region"))
			f.commit(func(tx *tl2.Tx) {
				got, want := make([]byte, must(region.Size(tx))), make([]byte, 20_000)
				must(region.ReadAt(tx, got, 0))
				copy(want, head)
				require.Equal(t, append(want, text(3, 5000)...), got)
			})
			f.fill(700, 1000)
			f.commit(func(tx *tl2.Tx) { f.put(tx, "longer", text(4, 30_000)) })
			f.reopen()
		})
	}
}
