package remote_test

import (
	"context"
	"fmt"
	"os"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
	"github.com/transactors/transactors/transactor/remote"
	"github.com/transactors/transactors/transactor/remote/embedded"
)

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// The two nodes would be on two machines.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "nats")
	check(err)
	defer os.RemoveAll(dir)
	server, err := embedded.Start(ctx, dir)
	check(err)
	defer server.Close()

	// The warehouse exposes a service that takes items from its stock.
	system := transactor.NewSystem()
	defer func() { check(system.Shutdown(ctx)) }()
	inStock := tl2.NewVar(10)
	take, err := transactor.Serve(system, func(tx *tl2.Tx, n int) (int, error) {
		inStock.Set(tx, inStock.Get(tx)-n)
		return inStock.Get(tx), nil
	})
	check(err)
	warehouse, err := remote.Connect(ctx, server.URL())
	check(err)
	defer warehouse.Close(ctx)
	check(remote.Expose(ctx, warehouse, "stock", take))

	// The shop changes the stock and its own count together.
	shop, err := remote.Connect(ctx, server.URL())
	check(err)
	defer shop.Close(ctx)
	stock, err := remote.Lookup[int, int](ctx, shop, "stock")
	check(err)
	sold := tl2.NewVar(0)
	left, err := tl2.Compute(ctx, func(tx *tl2.Tx) (int, error) {
		sold.Set(tx, sold.Get(tx)+3)
		return stock.Call(tx, 3)
	})
	check(err)
	fmt.Println("sold", sold.Load(), "and left", left)
	// Output: sold 3 and left 7
}
