package tl2_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/transactors/transactors/tl2"
)

func ExampleAtomically() {
	from, to := tl2.NewVar(100), tl2.NewVar(0)
	for range 2 {
		err := tl2.Atomically(context.Background(), func(tx *tl2.Tx) error {
			to.Set(tx, to.Get(tx)+70)
			if from.Get(tx) < 70 {
				return errors.New("insufficient funds") // undoes the line above
			}
			from.Set(tx, from.Get(tx)-70)
			return nil
		})
		fmt.Println(from.Load(), to.Load(), err)
	}
	// Output:
	// 30 70 <nil>
	// 30 70 insufficient funds
}

func ExampleTx_OrElse() {
	take := func(name string, stock *tl2.Var[int]) func(*tl2.Tx) error {
		return func(tx *tl2.Tx) error {
			if stock.Get(tx) == 0 {
				tx.Retry()
			}
			stock.Set(tx, stock.Get(tx)-1)
			tx.AfterCommit(func() { fmt.Println("took", name) })
			return nil
		}
	}
	tea, coffee := tl2.NewVar(0), tl2.NewVar(1)
	err := tl2.Atomically(context.Background(), func(tx *tl2.Tx) error {
		return tx.OrElse(take("tea", tea), take("coffee", coffee))
	})
	fmt.Println(coffee.Load(), err)
	// Output:
	// took coffee
	// 0 <nil>
}
