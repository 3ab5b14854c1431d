package observe

// Cause says why an attempt was rolled back.
type Cause uint8

// The causes. The zero Cause is none.
const (
	Conflict   Cause = iota + 1 // something it read was changed
	Dependency                  // a message it received was withdrawn, or its cluster failed
	NoOrder                     // its cluster had no serial order
	Retry                       // the body called Retry
	Error                       // the body, or a participant, returned an error
	Panic                       // the body panicked or called runtime.Goexit
	Veto                        // an OnPrepare handler refused
	Cancelled                   // its context ended
	Stopped                     // a service stopped during a call
	Deadlock                    // it held an abstract lock or a connection that another could not wait for

	// Causes is one more than the largest Cause.
	Causes
)

var causeNames = [Causes]string{
	"none", "conflict", "dependency", "no_order", "retry", "error", "panic", "veto", "cancelled", "stopped",
	"deadlock",
}

func (c Cause) String() string { return causeNames[c] }
