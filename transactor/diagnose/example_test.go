package diagnose_test

import (
	"context"
	"fmt"
	"time"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor/diagnose"
)

func Example() {
	stock := tl2.NewNamedVar("stock", 0)
	done := make(chan error)
	go func() {
		done <- tl2.Atomically(tl2.WithName(context.Background(), "buyer"), func(tx *tl2.Tx) error {
			if stock.Get(tx) == 0 {
				tx.Retry()
			}
			return nil
		})
	}()
	for len(diagnose.TakeSnapshot(nil).Transactions) == 0 {
		time.Sleep(time.Millisecond) // until the buyer is stuck
	}
	fmt.Print(diagnose.TakeSnapshot(nil))

	stock.Store(1)
	fmt.Println(<-done)
	// Output:
	// transactions: 1
	//   #1 "buyer" is parked on "Retry, for a change to stock"
	// transactors: 0
	// <nil>
}
