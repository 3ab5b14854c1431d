// Package pager is the machinery behind package durable: numbered pages, read and
// written in transactions by any number of processes. docs/store-format.md has the files.
//
// The log is the truth. A commit appends the bytes it changed as one record, under
// a lock that all processes share, and its position there is its version. Each
// process follows the log and keeps the recent versions of pages in its own memory,
// over a read-only mapping of the data file. A snapshot is a position in the log.
//
// Only a checkpoint writes the data file. It picks a position, waits until no snapshot
// is older, copies the pages as of there, and then lets go of the log before it. So
// the data file never has a byte that is uncommitted, or newer than a live snapshot.
//
// The log needs no whole pages to mend a torn one. Every byte that differs between
// the old page and the new is in some record since the last checkpoint, so replaying
// those over any mixture of the two gives the new.
//
// Read txn.go and commit.go first, then follow.go and checkpoint.go.
package pager
