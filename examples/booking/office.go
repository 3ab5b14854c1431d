package main

// Invariants: a seat is sold at most once, and what a customer has spent is the price of their seats.
// Both live in the store alone, so they hold across restarts and for processes that share it.

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/tl2/durable"
	"github.com/transactors/transactors/tl2/durable/cobtree"
	"github.com/transactors/transactors/transactor"
)

const (
	seatPrice = 30
	credit    = 100 // what each customer may spend
	holdTime  = 5 * time.Minute
)

var (
	errUnavailable = errors.New("seat unavailable")
	errFunds       = errors.New("insufficient funds")
)

// claim asks the seat service to hold or to sell a seat.
type claim struct {
	seat, customer string
	sell           bool
}

// charge asks the payment service for money.
type charge struct {
	customer string
	amount   int
}

// hold keeps a seat for a customer for a while.
type hold struct {
	customer string
	until    time.Time
}

// office is the box office: two services, and their state.
type office struct {
	store  *durable.Store
	owners *cobtree.Map[string, string] // by seat
	spent  *cobtree.Map[string, int]    // by customer
	holds  *boost.HashMap[string, hold] // by seat; in memory, so a restart frees them

	system   *transactor.System
	seats    *transactor.Service[claim, struct{}]
	payments *transactor.Service[charge, int]
}

// openOffice makes or recovers the office whose store is in dir.
func openOffice(ctx context.Context, dir string) (*office, error) {
	store, err := durable.Open(dir)
	if err != nil {
		return nil, err
	}
	o := &office{store: store, holds: boost.NewHashMap[string, hold](), system: transactor.NewSystem()}
	if err := o.start(ctx); err != nil {
		return nil, errors.Join(err, o.close())
	}
	return o, nil
}

func (o *office) start(ctx context.Context) error {
	owners, err := cobtree.Open(ctx, o.store, "owners")
	if err != nil {
		return err
	}
	spent, err := cobtree.Open(ctx, o.store, "spent")
	if err != nil {
		return err
	}
	o.owners = cobtree.NewMap(owners, cobtree.StringCodec[string](), cobtree.StringCodec[string]())
	o.spent = cobtree.NewMap(spent, cobtree.StringCodec[string](), cobtree.IntCodec[int]())

	if o.seats, err = transactor.Serve(o.system, o.claimSeat); err != nil {
		return err
	}
	o.payments, err = transactor.Serve(o.system, o.pay)
	return err
}

// close stops the services first, so that none finds the store closed.
func (o *office) close() error {
	return errors.Join(o.system.Shutdown(context.Background()), o.store.Close())
}

// claimSeat is the seat service's handler.
func (o *office) claimSeat(tx *tl2.Tx, c claim) (none struct{}, err error) {
	_, sold, err := o.owners.Get(tx, c.seat)
	if err != nil {
		return none, err
	}
	if sold {
		return none, fmt.Errorf("%w: %s is sold", errUnavailable, c.seat)
	}
	if h, held := o.holds.Get(tx, c.seat); held && h.customer != c.customer && time.Now().Before(h.until) {
		return none, fmt.Errorf("%w: %s is held for someone else", errUnavailable, c.seat)
	}
	if !c.sell {
		o.holds.Put(tx, c.seat, hold{customer: c.customer, until: time.Now().Add(holdTime)})
		return none, nil
	}
	o.holds.Delete(tx, c.seat)
	return none, o.owners.Put(tx, c.seat, c.customer)
}

// pay is the payment service's handler. It returns the customer's new balance.
func (o *office) pay(tx *tl2.Tx, c charge) (int, error) {
	spent, _, err := o.spent.Get(tx, c.customer)
	if err != nil {
		return 0, err
	}
	balance := credit - spent
	if c.amount > balance {
		return 0, fmt.Errorf("%w: the price is %d, and the balance is %d", errFunds, c.amount, balance)
	}
	return balance - c.amount, o.spent.Put(tx, c.customer, spent+c.amount)
}

// hold holds all of an order's seats, or none.
func (o *office) hold(ctx context.Context, ord order) error {
	return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
		for _, seat := range ord.Seats {
			if _, err := o.seats.Call(tx, claim{seat: seat, customer: ord.Customer}); err != nil {
				return err
			}
		}
		return nil
	})
}

// book sells all of an order's seats and takes the payment, or does nothing. It returns the new
// balance. There is nothing to undo by hand: an error rolls back both services, on disk and in memory.
func (o *office) book(ctx context.Context, ord order) (int, error) {
	return tl2.Compute(ctx, func(tx *tl2.Tx) (int, error) {
		for _, seat := range ord.Seats {
			if _, err := o.seats.Call(tx, claim{seat: seat, customer: ord.Customer, sell: true}); err != nil {
				return 0, err
			}
		}
		return o.payments.Call(tx, charge{customer: ord.Customer, amount: seatPrice * len(ord.Seats)})
	})
}

// account is what a customer has.
type account struct {
	Seats   []string `json:"seats"`
	Balance int      `json:"balance"`
}

// account reads a snapshot, which delays no booking. View runs its body once, so it may append.
func (o *office) account(ctx context.Context, customer string) (account, error) {
	a := account{Seats: []string{}}
	err := o.store.View(ctx, func(tx *tl2.Tx) error {
		spent, _, err := o.spent.Get(tx, customer)
		if err != nil {
			return err
		}
		a.Balance = credit - spent
		return o.owners.All(tx, func(seat, owner string) bool {
			if owner == customer {
				a.Seats = append(a.Seats, seat)
			}
			return true
		})
	})
	return a, err
}
