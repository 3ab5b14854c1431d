// Package tl2 provides memory transactions over typed variables.
//
// [Atomically] runs a function as a transaction: all of its writes become
// visible at one instant, or none do. The function may run more than once, so it
// must have no effect but through its [Tx]; other effects belong in a handler
// such as [Tx.AfterCommit]. It never sees an inconsistent state, even in an
// attempt that is then rolled back.
//
// The algorithm is Transactional Locking II (Dice, Shalev and Shavit) with
// snapshot extension. A transaction that keeps losing conflicts gains priority,
// so a long one is not starved by short ones.
//
// Messages (package mailbox) and services (package transactor) join the same
// transaction.
package tl2
