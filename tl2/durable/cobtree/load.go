package cobtree

import (
	"context"
	"iter"

	"github.com/transactors/transactors/tl2"
)

// A transaction of Load has at most this many entries, and stops after this many bytes.
const loadEntries, loadBytes = 4096, 1 << 20

// BulkLoad puts every entry of a sequence, and returns how many are committed. It runs many
// transactions of its own, so others can work meanwhile and it is not atomic: after an
// error the tree has the first n. Ascending keys load fastest, and pack the tree full.
func (t *Tree) BulkLoad(ctx context.Context, entries iter.Seq2[[]byte, []byte]) (n int, err error) {
	if entries == nil {
		return 0, errNilYield
	}
	var batch []byte
	var ends [][2]int // of each key and value in batch
	flush := func() error {
		err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			start := 0
			for _, end := range ends {
				if err := t.Put(tx, batch[start:end[0]], batch[end[0]:end[1]]); err != nil {
					return err
				}
				start = end[1]
			}
			return nil
		})
		if err == nil {
			n, batch, ends = n+len(ends), batch[:0], ends[:0]
		}
		return err
	}
	for key, value := range entries {
		// A bad entry fails alone, so that n says which it was.
		bad := len(key) > MaxKeySize || len(value) > MaxValueSize
		if bad || len(ends) == loadEntries || len(batch) >= loadBytes {
			if err := flush(); err != nil {
				return n, err
			}
		}
		batch = append(append(batch, key...), value...)
		if ends = append(ends, [2]int{len(batch) - len(value), len(batch)}); bad {
			break
		}
	}
	err = flush()
	return n, err
}
