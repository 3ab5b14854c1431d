// Package stm is the transaction engine behind package tl2, with the extension
// points that sibling packages use and users must not.
//
// Start with run.go, which is the life of a transaction, then read.go and
// commit.go, which are TL2. Other things join a transaction in four ways:
//
//   - a Peer takes over its commit (messages);
//   - a Participant commits with it in phases (stores, databases, other nodes);
//   - OnUndo reverses a change when its scope or attempt is rolled back;
//   - a Source wakes it from Retry.
//
// A transaction that uses none of them pays a nil check for each.
package stm
