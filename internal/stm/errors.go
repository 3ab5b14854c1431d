package stm

import (
	"errors"
	"fmt"
	"runtime/debug"
)

// Errors that the public packages export under their own names.
var (
	ErrConflict       = errors.New("cluster: the transactions can never be put in a serial order")
	ErrOutcomeUnknown = errors.New("tl2: the context ended before the outcome of the commit was known")
)

// Unmade is the error for a zero value that needed its constructor.
func Unmade(what, constructor string) Misuse {
	return Misuse(what + " is nil, or was not made by " + constructor)
}

// ErrRerun is how a Participant asks for another attempt. It may be wrapped.
var ErrRerun = errors.New("tl2: the transaction must run again")

// Misuse is a mistake of the calling program. It is returned where the signature
// has an error, and is the value of a panic elsewhere.
type Misuse string

func (m Misuse) Error() string { return string(m) }

// Mistakes that more than one package reports.
const (
	ErrNilBody    Misuse = "tl2: the body is nil"
	ErrNilContext Misuse = "tl2: the context is nil"
)

const (
	errNilTx      Misuse = "tl2: the transaction is nil"
	errNilHandler Misuse = "tl2: the handler is nil"
	errFinished   Misuse = "tl2: the transaction has finished: a Tx is valid only inside the body it was passed to"
	errInHandler  Misuse = "tl2: a commit or abort handler used its transaction: " +
		"read what the handler needs in the body, and let it capture the value"
	errUnderLocks Misuse = "tl2: an OnPrepare or BeforeCommit handler used a variable, and would wait for it under the commit's locks: " +
		"read it in the body, or use AfterCommit"
	errStoreUnderLocks Misuse = "tl2: an OnPrepare or BeforeCommit handler used a store, and would wait for it under the commit's locks: " +
		"use it in the body, or in AfterCommit"
	errRetryForever Misuse = "tl2: Retry would never wake: the transaction read nothing and its context cannot end"
	errTwoDeciders  Misuse = "tl2: two resources that cannot prepare are in one commit, so they could not commit together"
)

// PanicError is a panic, or a call of runtime.Goexit, turned into an error.
type PanicError struct {
	Value any // nil for runtime.Goexit
	Stack []byte
}

// Recovered describes a panic. Call it from the deferred function that
// recovered value, while the stack still shows where it came from.
func Recovered(value any) *PanicError { return &PanicError{Value: value, Stack: debug.Stack()} }

func (p *PanicError) Error() string {
	if p.Value == nil {
		return "runtime.Goexit was called"
	}
	return fmt.Sprintf("panic: %v", p.Value)
}

// Unwrap returns the panic's value if that is an error.
func (p *PanicError) Unwrap() error {
	err, _ := p.Value.(error)
	return err
}
