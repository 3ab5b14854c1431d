package transactor

import (
	"errors"
	"fmt"

	"github.com/transactors/transactors/internal/stm"
)

// DeadLetter is a committed message that will never be handled.
type DeadLetter[M any] struct {
	To      string // the name of the transactor it was for
	Message M
	// Cause wraps [ErrStopped], or is the error or panic that the message caused.
	Cause error
}

// OnDeadLetter has f called for each of the system's dead letters whose message is
// an M, until cancel is called; with M = any, for all of them. Dead letters that no
// subscriber takes are logged.
//
// Whoever finds the message dead waits for f, so it should be quick, and it may run
// several times at once. It panics if s or f is nil.
func OnDeadLetter[M any](s *System, f func(DeadLetter[M])) (cancel func()) {
	if err := s.usable(); err != nil {
		panic(err)
	}
	if f == nil {
		panic(errNilFunc)
	}
	cancel, _ = s.deadLetters.add(func(letter DeadLetter[any]) bool {
		msg, ok := letter.Message.(M)
		if letter.Message == nil {
			ok = any(msg) == nil // a nil message fits any interface type
		}
		if ok {
			f(DeadLetter[M]{letter.To, msg, letter.Cause})
		}
		return ok
	})
	return cancel
}

// deadLetter logs the message's type and not its content, which may be private.
func (p *process) deadLetter(msg any, cause error) {
	taken := false
	for _, subscriber := range p.system.deadLetters.list() {
		// On this goroutine, a runtime.Goexit would lose the letters that follow.
		done := make(chan struct{})
		go func() {
			defer close(done)
			p.shield("a dead-letter subscriber failed", func() { taken = subscriber(DeadLetter[any]{p.name, msg, cause}) || taken })
		}()
		<-done
	}
	if !taken {
		p.system.log().Warn("dead letter", append(p.attrs(cause), "type", fmt.Sprintf("%T", msg))...)
	}
}

// shield runs the user's callback, and logs its panic.
func (p *process) shield(failure string, callback func()) {
	guard(func() error {
		callback()
		return nil
	}, func(err error) {
		if err != nil {
			p.failed(failure, err)
		}
	})
}

func (p *process) failed(what string, cause error) { p.system.log().Error(what, p.attrs(cause)...) }

func (p *process) attrs(cause error) []any {
	attrs := []any{"transactor", p.name, "cause", cause}
	if panicked, ok := errors.AsType[*stm.PanicError](cause); ok {
		attrs = append(attrs, "stack", string(panicked.Stack))
	}
	return attrs
}
