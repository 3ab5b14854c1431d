package mailbox_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

// A transaction that fails takes back what it sent, and puts back what it received.
func Example() {
	ctx := context.Background()
	orders, parcels := mailbox.New[string](), mailbox.New[string]()
	if err := orders.Post(ctx, "tea"); err != nil {
		panic(err)
	}
	for _, outcome := range []error{errors.New("no van"), nil} {
		err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			order, err := orders.Receive(tx)
			if err != nil {
				return err
			}
			if err := parcels.Send(tx, "a box of "+order); err != nil {
				return err
			}
			return outcome
		})
		fmt.Println("orders:", orders.Len(), "parcels:", parcels.Len(), "error:", err)
	}
	// Output:
	// orders: 1 parcels: 0 error: no van
	// orders: 0 parcels: 1 error: <nil>
}
