package stm

import "context"

// A participant that prepares durably can outlive its process. Its name then says which
// resource decided, and that resource keeps a record of each ticket that it committed.

// Ticket names one prepared participant: 8 bytes of its resource's identity, and 16 of
// its own.
type Ticket [24]byte

// Recorder is a Decider that can keep such records.
type Recorder interface {
	// Record makes a ticket part of its commit. It is called from a Planner.
	Record(Ticket) (Arbiter, error)
}

// Arbiter answers for a resource's records.
type Arbiter interface {
	// ArbiterID is at most 64 letters and digits, and the same in every process.
	ArbiterID() string
	// Committed reports the outcome of a ticket that has been prepared. It first makes
	// sure that the ticket's owner, if alive, can no longer change that.
	Committed(ctx context.Context, ticket Ticket) (bool, error)
	// Tickets returns the recorded tickets of one resource.
	Tickets(ctx context.Context, resource [8]byte) ([]Ticket, error)
	// Forget lets a record go, at some later time. It does not wait.
	Forget(Ticket)
}

// Authority is an Arbiter in a form that public packages can pass to each other
// without exporting its methods.
type Authority struct{ arbiter Arbiter }

// AuthorityOf wraps an Arbiter.
func AuthorityOf(a Arbiter) Authority { return Authority{a} }

// Arbiter unwraps it. It is nil for the zero Authority.
func (a Authority) Arbiter() Arbiter { return a.arbiter }

// Namer is a Recorder that keeps one record for a whole commit, and so must choose the
// tickets' own bytes, by which it finds that record. It is called before Record.
type Namer interface{ Name(*Ticket) error }
