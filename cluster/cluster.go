// Package cluster defines how transactions that exchange messages commit.
//
// A transaction that receives a tentative message depends on its sender: it
// cannot commit first, and is rolled back if the sender is. Transactions that
// depend on each other, directly or not, form a cluster. When the last of them
// reaches its end they commit at one instant, in an order that puts whoever read
// a variable before whoever wrote it.
//
// All of this happens inside [tl2.Atomically]. A program needs this package only
// to recognise [ErrConflict].
//
// [tl2.Atomically]: https://pkg.go.dev/github.com/transactors/transactors/tl2#Atomically
package cluster

import "github.com/transactors/transactors/internal/stm"

// ErrConflict is returned to every member of a cluster that has no serial order,
// such as two members that both read and write one variable, once that has
// happened to one of them eight times. The error that wraps it names the variables.
var ErrConflict = stm.ErrConflict
