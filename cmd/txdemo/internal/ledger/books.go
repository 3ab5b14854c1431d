// Package ledger is a bank on a durable store, run in a process of its own so that it
// can be killed. A transfer changes two balances and the journal in one transaction,
// and is acknowledged only after that has returned.
package ledger

import (
	"fmt"
	"maps"
)

const opening = 1000 // each account's first balance

var owners = []string{"ann", "bob", "cy", "di"}

// Transfer is an entry of the journal.
type Transfer struct {
	ID, From, To string
	Amount       int
}

// Books is all that the store holds.
type Books struct {
	Balances map[string]int
	Journal  map[string]Transfer
}

// Audit returns the total, or an error unless the journal explains every balance and
// has every acknowledged transfer.
func (b Books) Audit(acknowledged []Transfer) (total int, err error) {
	for _, t := range acknowledged {
		if b.Journal[t.ID] != t {
			return 0, fmt.Errorf("the acknowledged transfer %v is lost", t)
		}
	}
	want := map[string]int{}
	for _, owner := range owners {
		want[owner] = opening
		total += b.Balances[owner]
	}
	for _, t := range b.Journal {
		want[t.From] -= t.Amount
		want[t.To] += t.Amount
	}
	if !maps.Equal(want, b.Balances) {
		return 0, fmt.Errorf("the balances are %v, but the journal gives %v", b.Balances, want)
	}
	return total, nil
}
