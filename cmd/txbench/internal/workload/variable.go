package workload

import (
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
)

// variable is a number in either kind of transactional variable.
type variable interface {
	Get(tx *tl2.Tx) int64
	Set(tx *tl2.Tx, value int64)
}

// newVariable takes the value of --variables.
func newVariable(kind string, initial int64) variable {
	if kind == "eager" {
		return boost.NewEagerVar(initial)
	}
	return tl2.NewVar(initial)
}
