package workload

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/transactors/transactors/tl2"
)

const (
	itemKinds = 3 // cars, flights and rooms
	itemLot   = 100
)

type itemKey struct{ kind, id int }

type item struct{ total, used, price int }

// query names an item. The rest is for restock.
type query struct {
	itemKey
	add   bool
	price int
}

// agency is vacation's tables. An item's used is the number of customers who hold
// it, and at most its total. A customer's slice is never changed in place.
type agency struct {
	items     [itemKinds]table[item]
	customers table[[]itemKey]
}

func randomPrice(random *rand.Rand) int { return 50 + 10*random.IntN(5) }

func newAgency(ctx context.Context, variant string, relations int) (*agency, error) {
	a := &agency{customers: newTable[[]itemKey](variant)}
	for kind := range a.items {
		a.items[kind] = newTable[item](variant)
	}
	random := dice(-1, 0)
	return a, inBatches(ctx, relations, func(tx *tl2.Tx, i int) {
		for _, items := range a.items {
			items.Put(tx, 1+i, item{total: itemLot * (1 + random.IntN(5)), price: randomPrice(random)})
		}
		a.customers.Put(tx, 1+i, nil)
	})
}

// reserve gives the customer the dearest free item of each kind, unless they hold it.
func (a *agency) reserve(tx *tl2.Tx, customer int, queries []query) {
	var dearest [itemKinds]struct {
		item
		id int
	}
	for _, q := range queries {
		if it, ok := a.items[q.kind].Get(tx, q.id); ok && it.used < it.total && it.price > dearest[q.kind].price {
			dearest[q.kind].item, dearest[q.kind].id = it, q.id
		}
	}
	held, _ := a.customers.Get(tx, customer)
	var added []itemKey
	for kind, best := range dearest {
		if key := (itemKey{kind, best.id}); best.id != 0 && !slices.Contains(held, key) {
			best.used++
			a.items[kind].Put(tx, best.id, best.item)
			added = append(added, key)
		}
	}
	if added != nil {
		a.customers.Put(tx, customer, slices.Concat(held, added))
	}
}

func (a *agency) deleteCustomer(tx *tl2.Tx, customer int) error {
	held, _ := a.customers.Get(tx, customer)
	for _, key := range held {
		it, ok := a.items[key.kind].Get(tx, key.id)
		if !ok {
			return fmt.Errorf("customer %d holds item %v, which is not in its table", customer, key)
		}
		it.used--
		a.items[key.kind].Put(tx, key.id, it)
	}
	a.customers.Delete(tx, customer)
	return nil
}

// restock adds or removes a lot of each item. It never removes what is reserved.
func (a *agency) restock(tx *tl2.Tx, queries []query) {
	for _, q := range queries {
		items := a.items[q.kind]
		switch it, _ := items.Get(tx, q.id); {
		case q.add:
			items.Put(tx, q.id, item{it.total + itemLot, it.used, q.price})
		case it.total == itemLot && it.used == 0:
			items.Delete(tx, q.id)
		case it.total-it.used >= itemLot:
			items.Put(tx, q.id, item{it.total - itemLot, it.used, it.price})
		}
	}
}

func (a *agency) check(tx *tl2.Tx) error {
	holders := map[itemKey]int{}
	for _, held := range a.customers.All(tx) {
		for _, key := range held {
			holders[key]++
		}
	}
	for kind, items := range a.items {
		for id, it := range items.All(tx) {
			key := itemKey{kind, id}
			if it.used != holders[key] || it.used > it.total {
				return fmt.Errorf("item %v has %d of %d used, and %d customers hold it", key, it.used, it.total, holders[key])
			}
			delete(holders, key)
		}
	}
	if len(holders) > 0 {
		return fmt.Errorf("customers hold %d items that are in no table", len(holders))
	}
	return nil
}
