// Package oblivious is the structures behind package cop.
//
// An operation has two parts. The black box finds a place by loads that no
// transaction records, and may be wrong. The white box checks that place with a few
// transactional reads. If the check fails, as it must when the black box has missed
// the transaction's own buffered writes, the search is made again transactionally.
// Rolling back instead would meet the same failure for ever.
//
// Each structure can be made without its black box, as the twin to measure against.
package oblivious

import (
	"cmp"

	"github.com/transactors/transactors/internal/keys"
	"github.com/transactors/transactors/internal/stm"
)

// link is a variable that points to an N.
type link[N any] struct{ v stm.Var }

func (l *link[N]) get(tx *stm.Tx) *N    { return stm.Unpack[*N](tx.Read(&l.v)) }
func (l *link[N]) set(tx *stm.Tx, n *N) { tx.Write(&l.v, stm.Pack(n)) }
func (l *link[N]) peek() *N             { return (*N)(l.v.PeekPointer()) }

// init is for a node that is not yet shared.
func (l *link[N]) init(n *N) { l.v.Init(stm.Pack(n), "") }

// Order is how a structure compares its keys.
type Order[K any] = order[K]

// order is embedded under this name so that package cop exports no field.
type order[K any] struct {
	compare func(a, b K) int
	check   func(K)
}

// ready panics for a structure's zero value.
func (o *order[K]) ready() {
	if o.compare == nil {
		panic(stm.Unmade("cop: the structure", "its New function"))
	}
}

// Natural is the order of <, and refuses NaN.
func Natural[K cmp.Ordered]() Order[K] { return order[K]{cmp.Compare[K], keys.Check[K]} }

// By is the order of compare.
func By[K any](compare func(a, b K) int) Order[K] {
	if compare == nil {
		panic(keys.ErrNilCompare)
	}
	return order[K]{compare, func(K) {}}
}
