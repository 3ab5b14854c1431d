// Package protoactor joins transactors to Proto.Actor, so that a program can adopt
// them one actor at a time.
//
// [ServiceProps] and [Props] make a service or a transactor that is spawned,
// messaged, watched, supervised and stopped like any actor. [Send] sends to any PID
// when a transaction commits. [Compute] lets an ordinary actor run a transaction
// while it goes on with its mailbox.
//
// An ActorSystem's Shutdown stops no actors: shut the [transactor.System] down first.
package protoactor
