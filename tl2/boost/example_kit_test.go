package boost_test

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
)

// Seats boosts a sync.Map. Bookings of different seats commute, so each seat has a lock.
type Seats struct {
	guests sync.Map
	locks  *boost.Locks[int]
}

func (s *Seats) Book(tx *tl2.Tx, seat int, guest string) bool {
	s.locks.Exclusive(tx, seat)
	_, taken := s.guests.LoadOrStore(seat, guest)
	if !taken {
		boost.OnUndo(tx, func() { s.guests.Delete(seat) })
		boost.OnCommit(tx, func() { fmt.Println("ticket", seat, "for", guest) })
	}
	return !taken
}

// A concurrent object of your own becomes transactional with a lock and an inverse.
// Bob cannot have both his seats, so seat 3 is free again for Cy.
func ExampleLocks() {
	seats := &Seats{locks: boost.NewLocks[int]("the seats")}
	bookPair := func(guest string, first, second int) error {
		return tl2.Atomically(context.Background(), func(tx *tl2.Tx) error {
			if !seats.Book(tx, first, guest) || !seats.Book(tx, second, guest) {
				return errors.New("no pair for " + guest)
			}
			return nil
		})
	}
	fmt.Println(bookPair("Ann", 1, 2))
	fmt.Println(bookPair("Bob", 3, 2))
	fmt.Println(bookPair("Cy", 3, 4))
	// Output:
	// ticket 1 for Ann
	// ticket 2 for Ann
	// <nil>
	// no pair for Bob
	// ticket 3 for Cy
	// ticket 4 for Cy
	// <nil>
}
