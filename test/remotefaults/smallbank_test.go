//go:build linux || darwin

package remotefaults

import (
	"errors"
	"math/rand/v2"
)

// A customer's two accounts are in different banks, so that most transactions span both, and a
// cheque only reads in one of them. The first two customers are reserved: the load leaves them
// alone until it is widened, so that nothing but a fault decides a payment between them.
const (
	customers = 8
	reserved  = 2
	accounts  = 2 * customers
	banks     = 2
)

func checking(customer int) int { return 2 * customer }
func savings(customer int) int  { return 2*customer + 1 }
func bankOf(account int) int    { return (account/2 + account%2) % banks }

var errFunds = errors.New("insufficient funds")

// Order is one transaction to run.
type Order struct {
	ID, Kind     string
	A, B, Amount int
	Hold         bool // its first attempt waits after its first call, until released
}

func payment(id string, from, to int) Order {
	return Order{ID: id, Kind: "payment", A: from, B: to, Amount: 1}
}

// randomOrder draws from SmallBank's mix, among the customers from first on.
func randomOrder(id string, first int) Order {
	pair := rand.Perm(customers - first)
	o := Order{ID: id, Kind: "payment", A: first + pair[0], B: first + pair[1], Amount: 1 + rand.IntN(200)}
	if kinds, n := []string{"amalgamate", "balance", "deposit", "save", "cheque"}, rand.IntN(100)/15; n < len(kinds) {
		o.Kind = kinds[n]
	}
	return o
}

// reads returns the accounts that the order reads.
func (o Order) reads() (read []int) {
	switch o.Kind {
	case "amalgamate":
		return []int{checking(o.A), savings(o.A), checking(o.B)}
	case "balance", "cheque":
		return []int{checking(o.A), savings(o.A)}
	case "deposit":
		return []int{checking(o.A)}
	case "save":
		return []int{savings(o.A)}
	case "payment":
		return []int{checking(o.A), checking(o.B)}
	}
	for i := range accounts {
		read = append(read, i)
	}
	return read
}

// apply takes the balances of what the order reads, and returns new ones for the first few.
// A payment that is short still writes, so that its refusal has something to undo.
func (o Order) apply(old []int) (balances []int, net int, err error) {
	switch o.Kind {
	case "amalgamate":
		return []int{0, 0, old[0] + old[1] + old[2]}, 0, nil
	case "balance":
		return nil, 0, nil
	case "cheque":
		if net = -o.Amount; old[0]+old[1] < o.Amount {
			net--
		}
		return []int{old[0] + net}, net, nil
	case "deposit", "save":
		return []int{old[0] + o.Amount}, o.Amount, nil
	case "payment":
		if old[0] < o.Amount {
			err = errFunds
		}
		return []int{old[0] - o.Amount, old[1] + o.Amount}, 0, err
	}
	return old, 0, nil // an audit writes every account
}
