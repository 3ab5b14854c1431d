package cluster_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/transactors/transactors/cluster"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

// Two transactions that receive from each other commit as one. They can each
// update a variable of their own, but not both the same one.
func Example() {
	left, right := mailbox.New[int](), mailbox.New[int]()
	trade := func(in, out *mailbox.Mailbox[int], total *tl2.Var[int], gift int) error {
		return tl2.Atomically(context.Background(), func(tx *tl2.Tx) error {
			if err := out.Send(tx, gift); err != nil {
				return err
			}
			got, err := in.Receive(tx)
			total.Set(tx, total.Get(tx)+got)
			return err
		})
	}
	both := func(a, b *tl2.Var[int]) error {
		other := make(chan error)
		go func() { other <- trade(left, right, a, 1) }()
		return errors.Join(trade(right, left, b, 2), <-other)
	}

	a, b := tl2.NewVar(0), tl2.NewVar(0)
	err := both(a, b)
	fmt.Println(a.Load(), b.Load(), err)
	fmt.Println(errors.Is(both(a, a), cluster.ErrConflict))
	// Output:
	// 2 1 <nil>
	// true
}
