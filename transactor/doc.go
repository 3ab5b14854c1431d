// Package transactor runs actors whose messages take part in transactions.
//
// A [System] owns transactors of two kinds. [Spawn] gives a function a goroutine
// and a mailbox. [Serve] makes a [Service] of a handler, which is reached in one
// of three ways:
//
//   - [Service.Call] runs the handler inside the caller's transaction. Use it for
//     state: the caller sees its own writes, across any number of services.
//   - [Service.Request] runs it at the same time, in a transaction of its own that
//     commits together with the caller's. Use it for parallel work.
//   - [Service.Send] runs it once the caller has committed. Use it for one-way messages.
//
// A handler is a transaction's body: it may run more than once, and keeps its
// state in transactional variables.
package transactor
