package cop_test

import (
	"context"
	"fmt"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/cop"
)

func Example() {
	bookings := cop.NewTree[int, string]()
	err := tl2.Atomically(context.Background(), func(tx *tl2.Tx) error {
		bookings.Put(tx, 14, "review")
		bookings.Put(tx, 9, "stand-up")
		bookings.Put(tx, 11, "interview")
		var morning []string
		for hour, what := range bookings.Range(tx, 0, 12) {
			morning = append(morning, fmt.Sprint(hour, ":00 ", what))
		}
		tx.AfterCommit(func() { fmt.Printf("%q\n", morning) })
		return nil
	})
	if err != nil {
		fmt.Println(err)
	}
	// Output: ["9:00 stand-up" "11:00 interview"]
}
