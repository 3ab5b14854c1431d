package rendezvous_test

import (
	"context"
	"fmt"
	"sync"

	"github.com/transactors/transactors/rendezvous"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// Two transactions trade what they hold: both do, or neither.
func Example() {
	ctx := context.Background()
	system := transactor.NewSystem()
	defer func() { _ = system.Shutdown(ctx) }()
	market, err := rendezvous.New[string](system, 2)
	if err != nil {
		panic(err)
	}

	left, right := tl2.NewVar("apple"), tl2.NewVar("pear")
	var wg sync.WaitGroup
	for _, hand := range []*tl2.Var[string]{left, right} {
		wg.Go(func() {
			if err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				others, err := market.Swap(tx, hand.Get(tx))
				if err == nil {
					hand.Set(tx, others[0])
				}
				return err
			}); err != nil {
				fmt.Println(err)
			}
		})
	}
	wg.Wait()
	fmt.Println(left.Load(), right.Load())
	// Output: pear apple
}

func ExampleSyncQueue() {
	ctx := context.Background()
	queue := rendezvous.NewSyncQueue[string]()
	put := make(chan error)
	go func() {
		put <- tl2.Atomically(ctx, func(tx *tl2.Tx) error { return queue.Put(tx, "parcel") })
	}()
	value, err := tl2.Compute(ctx, queue.Take)
	fmt.Println(value, err, <-put)
	// Output: parcel <nil> <nil>
}
