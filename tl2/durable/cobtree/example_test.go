package cobtree_test

import (
	"context"
	"fmt"
	"os"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
	"github.com/transactors/transactors/tl2/durable/cobtree"
)

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "store")
	check(err)
	defer os.RemoveAll(dir)
	store, err := durable.Open(dir)
	check(err)
	defer func() { check(store.Close()) }()
	tree, err := cobtree.Open(ctx, store, "floors")
	check(err)
	floors := cobtree.NewMap(tree, cobtree.IntCodec[int](), cobtree.JSONCodec[[]string]())

	// Both are on the disk when this returns, or neither is.
	check(tl2.Atomically(ctx, func(tx *tl2.Tx) error {
		if err := floors.Put(tx, 2, []string{"books", "maps"}); err != nil {
			return err
		}
		return floors.Put(tx, -1, []string{"parking"})
	}))

	// A view runs once, so it can print.
	check(store.View(ctx, func(tx *tl2.Tx) error {
		return floors.All(tx, func(floor int, uses []string) bool {
			fmt.Println(floor, uses)
			return true
		})
	}))
	// Output:
	// -1 [parking]
	// 2 [books maps]
}
