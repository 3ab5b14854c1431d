package services_test

import (
	"context"
	"fmt"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/tl2/cop"
	"github.com/transactors/transactors/transactor"
	"github.com/transactors/transactors/transactor/services"
)

// One transaction takes from a queue service, puts into a tree service, and sees
// its own write.
func Example() {
	ctx := context.Background()
	system := transactor.NewSystem()
	defer func() { _ = system.Shutdown(ctx) }()

	queue, err := services.ServeQueue(system, boost.NewQueue[string](8))
	if err != nil {
		panic(err)
	}
	tree, err := services.ServeMap(system, cop.NewTree[string, int]())
	if err != nil {
		panic(err)
	}
	words, lengths := services.NewQueue(queue), services.NewMap(tree)

	if err := tl2.Atomically(ctx, func(tx *tl2.Tx) error { return words.Offer(tx, "quince") }); err != nil {
		panic(err)
	}
	page, err := tl2.Compute(ctx, func(tx *tl2.Tx) (page services.Page[string, int], err error) {
		word, err := words.Take(tx)
		if err != nil {
			return page, err
		}
		if err := lengths.Put(tx, word, len(word)); err != nil {
			return page, err
		}
		return lengths.Range(tx, "a", "z", 10)
	})
	fmt.Println(page.Keys, page.Values, err)
	// Output: [quince] [6] <nil>
}
