//go:build linux || darwin

package durable_test

import (
	"context"
	"fmt"
	"os"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
)

// A region and a variable change together, and the region is there after a restart.
func Example() {
	check := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "store")
	check(err)
	defer os.RemoveAll(dir)

	for _, word := range []string{"hello ", "again"} {
		store, err := durable.Open(dir)
		check(err)
		notes, err := store.Region(ctx, "notes")
		check(err)
		length := tl2.NewVar(0)
		check(tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			end, err := notes.Size(tx)
			if err != nil {
				return err
			}
			length.Set(tx, int(end)+len(word))
			return notes.WriteAt(tx, []byte(word), end)
		}))
		text := make([]byte, length.Load())
		check(store.View(ctx, func(tx *tl2.Tx) error {
			_, err := notes.ReadAt(tx, text, 0)
			return err
		}))
		fmt.Printf("%q\n", text)
		check(store.Close())
	}
	// Output:
	// "hello "
	// "hello again"
}
