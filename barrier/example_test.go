package barrier_test

import (
	"context"
	"fmt"
	"sync"

	"github.com/transactors/transactors/barrier"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// Three transactions commit as one, so each finds the others' writes on its return.
func Example() {
	ctx := context.Background()
	system := transactor.NewSystem()
	defer func() { _ = system.Shutdown(ctx) }()
	b, err := barrier.New(system, 3)
	if err != nil {
		panic(err)
	}

	var ready [3]tl2.Var[bool]
	var wg sync.WaitGroup
	for i := range ready {
		wg.Go(func() {
			err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				ready[i].Set(tx, true)
				return b.Await(tx)
			})
			fmt.Println(ready[0].Load(), ready[1].Load(), ready[2].Load(), err)
		})
	}
	wg.Wait()
	// Output:
	// true true true <nil>
	// true true true <nil>
	// true true true <nil>
}
