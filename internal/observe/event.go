// Package observe carries the runtime's events to in-process subscribers.
//
// With no subscriber, an event costs its source one atomic load. Subscribers
// run on the source's goroutine, often under its locks: they must be quick and
// must not call back into the library.
package observe

import "time"

// Kind says what an Event reports.
type Kind uint8

// The kinds of event. Each comment lists the fields that are set beside Who.
const (
	Sent      Kind = iota // Subject: the mailbox; Message
	Received              // Subject: the mailbox; Message
	Called                // Subject: the service
	Depended              // Peer: the sender that Who now depends on
	Doomed                // Peer: the sender whose rollback takes Who with it
	Aborted               // Cause; Subject: the variable, after a conflict over one
	Committed             // one for every transaction, in a cluster or not
	Searched              // Took: one stretch of cluster search
	Clustered             // Members, in serial order; Took: ordering and committing them, less the participants' phases
)

// Event is one thing that the runtime did.
type Event struct {
	Kind    Kind
	Cause   Cause
	Who     string // see WithName
	Peer    string
	Subject string
	Members []string
	Message any
	Took    time.Duration
}
