package tl2

import "github.com/transactors/transactors/internal/stm"

// Var is a transactional variable. The zero Var holds the zero T. A Var must not
// be copied after first use.
//
// Only the value itself is transactional, not what it points to: replace a slice
// or map that a Var holds, and never change it in place. Values of up to one
// machine word are written without allocating.
type Var[T any] struct {
	_ [0]*T // so that a Var cannot be converted to one of another type
	v stm.Var
}

// NewVar returns a variable that holds initial.
func NewVar[T any](initial T) *Var[T] { return NewNamedVar("", initial) }

// NewNamedVar is [NewVar] with a name for errors and diagnostics to use.
func NewNamedVar[T any](name string, initial T) *Var[T] {
	v := new(Var[T])
	v.v.Init(stm.Pack(initial), name)
	return v
}

// Get returns the value as the transaction sees it.
func (v *Var[T]) Get(tx *Tx) T { return stm.Unpack[T]((*stm.Tx)(tx).Read(&v.v)) }

// Set changes the value. Others see the change once the transaction commits.
func (v *Var[T]) Set(tx *Tx, value T) { (*stm.Tx)(tx).Write(&v.v, stm.Pack(value)) }

// Load returns the committed value, as a transaction of one Get would. It is for
// use outside transactions.
func (v *Var[T]) Load() T { return stm.Unpack[T](v.v.Load()) }

// Store commits a value, as a transaction of one Set would. It is for use
// outside transactions.
func (v *Var[T]) Store(value T) { v.v.Store(stm.Pack(value)) }
