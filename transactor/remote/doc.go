// Package remote lets one transaction call services on several machines, over NATS. It
// commits everywhere or nowhere.
//
// A [Node] is a process's place on the network. [Expose] gives a service a name there, and
// [Lookup] returns a [transactor.Caller] for it anywhere, so code written against that
// interface does not change when a service moves. Package embedded has a NATS server for
// when there is none.
//
// A transaction has one branch on each node that it calls, in which all its calls there
// run. Its outcome is a key in a JetStream bucket that can be created only once: the caller
// tries to create "commit", a branch that has waited too long tries to create "abort", and
// both obey what is there. So a caller that dies blocks nobody.
//
// Committed transactions are serializable across nodes. A running one may see different
// nodes at different instants; its error or panic is passed on only if what it read still
// holds. Variables die with their process.
package remote
