package boost

import (
	"github.com/transactors/transactors/internal/locks"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

var eagerVarName = label("a boost.EagerVar")

// EagerVar is a variable that settles conflicts as they arise and not at the commit,
// in the manner of DSTM2. It knows its readers, and has one writer at a time, which
// keeps a shadow copy to go back to. In a conflict the older transaction rolls the
// younger back, and the younger waits for the older.
//
// It is slower than a [tl2.Var], but a long transaction does not run to its end only
// to find that it has lost. The zero EagerVar holds the zero T.
type EagerVar[T any] struct {
	value T
	_     byte // so that no two have one address
}

// NewEagerVar returns a variable that holds initial.
func NewEagerVar[T any](initial T) *EagerVar[T] { return &EagerVar[T]{value: initial} }

// Get returns the value as the transaction sees it.
func (v *EagerVar[T]) Get(tx *tl2.Tx) T {
	lockWhole(tx, v, &eagerVarName, locks.Shared, true)
	return v.value
}

// Set changes the value. Others see the change once the transaction commits.
func (v *EagerVar[T]) Set(tx *tl2.Tx, value T) {
	lockWhole(tx, v, &eagerVarName, locks.Exclusive, true)
	shadow := v.value
	v.value = value
	(*stm.Tx)(tx).OnUndo(func() { v.value = shadow })
}
