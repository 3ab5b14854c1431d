package tl2

import "github.com/transactors/transactors/internal/stm"

// HandlerOption configures a handler.
type HandlerOption struct{ priority int }

// HandlerPriority orders a handler among its transaction's others of the same
// phase: higher priorities run first, and equal ones in order of registration.
// The default is 0.
func HandlerPriority(p int) HandlerOption { return HandlerOption{p} }

func priority(opts []HandlerOption) int {
	if len(opts) == 0 {
		return 0
	}
	return opts[len(opts)-1].priority
}

// OnPrepare registers f to run once the transaction is validated, when only a
// refusal can still stop it. An error or a panic from f rolls the transaction
// back and comes out of [Atomically].
//
// f runs under the commit's locks, perhaps on another goroutine. It must not use
// variables, and others wait for as long as it takes.
//
// Like all handlers, it belongs to the attempt and the scope that registered it,
// and is dropped with them.
func (tx *Tx) OnPrepare(f func() error, opts ...HandlerOption) {
	tx.engine().Handle(stm.OnPrepare, priority(opts), nil, f)
}

// BeforeCommit registers f to run when the commit is certain but its writes are
// not yet visible. The limits of [Tx.OnPrepare] apply. If f panics, the commit
// and the other handlers go on, and [Atomically] then raises the panic again.
//
// A commit locks only the variables that it writes. So the handlers of two
// transactions run in the order of their commits only if both write the same variable.
func (tx *Tx) BeforeCommit(f func(), opts ...HandlerOption) {
	tx.engine().Handle(stm.BeforeCommit, priority(opts), f, nil)
}

// AfterCommit registers f to run after the commit, before [Atomically] returns.
// f may start other transactions. A panic is treated as in [Tx.BeforeCommit].
func (tx *Tx) AfterCommit(f func(), opts ...HandlerOption) {
	tx.engine().Handle(stm.AfterCommit, priority(opts), f, nil)
}

// BeforeAbort registers f to run if this attempt, or the current scope, is
// rolled back, whether or not the body then runs again. If f panics, the other
// handlers run, and [Atomically] gives up and raises the panic again.
func (tx *Tx) BeforeAbort(f func(), opts ...HandlerOption) {
	tx.engine().Handle(stm.BeforeAbort, priority(opts), f, nil)
}

// AfterAbort registers f to run if [Atomically] gives up after this attempt.
// f may start other transactions. A panic is treated as in [Tx.BeforeAbort].
func (tx *Tx) AfterAbort(f func(), opts ...HandlerOption) {
	tx.engine().Handle(stm.AfterAbort, priority(opts), f, nil)
}
