package stm

import (
	"sync/atomic"
	"unsafe"
)

// This file is for consistency-oblivious code, which finds its way with loads that
// no transaction records, and then checks where it has got to.

// PeekPointer returns a pointer that some commit has put in v, in no known order
// with any other load.
func (v *Var) PeekPointer() unsafe.Pointer { return atomic.LoadPointer(&v.ptr) }

// PeekWord is PeekPointer for a variable that holds an integer.
func (v *Var) PeekWord() uintptr { return v.word.Load() }

// CatchUpWith extends the snapshot if a commit has touched v since it was taken.
// Read does that too, but not for a variable that the transaction has written.
func (tx *Tx) CatchUpWith(v *Var) {
	if stamp := v.stamp.Load(); stamp&lockBit != 0 || stamp > tx.snapshot {
		tx.Extend()
	}
}
