package transactor_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// Money moves between two account services, or stays where it was.
func Example() {
	ctx := context.Background()
	system := transactor.NewSystem()
	defer func() { _ = system.Shutdown(ctx) }()

	open := func(opening int) *transactor.Service[int, int] {
		balance := tl2.NewVar(opening)
		account, err := transactor.Serve(system, func(tx *tl2.Tx, change int) (int, error) {
			next := balance.Get(tx) + change
			if next < 0 {
				return 0, errors.New("insufficient funds")
			}
			balance.Set(tx, next)
			return next, nil
		})
		if err != nil {
			panic(err)
		}
		return account
	}
	from, to := open(100), open(0)

	for range 2 {
		err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			if _, err := to.Call(tx, 70); err != nil {
				return err
			}
			_, err := from.Call(tx, -70)
			return err
		})
		a, _ := from.Ask(ctx, 0)
		b, _ := to.Ask(ctx, 0)
		fmt.Println(a, b, err)
	}
	// Output:
	// 30 70 <nil>
	// 30 70 insufficient funds
}
