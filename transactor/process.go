package transactor

import (
	"context"
	"errors"
	"fmt"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/mailbox"
)

// process is what a spawned transactor and a service have in common.
type process struct {
	system *System
	name   string
	ctx    context.Context
	cancel context.CancelFunc
	refuse func() // closes its ways in
}

// start registers a new process. build sets refuse.
func start(s *System, kind string, opts []Option, build func(*process, config)) error {
	if err := s.usable(); err != nil {
		return err
	}
	c, err := configure(opts)
	if err != nil {
		return err
	}
	p := &process{system: s, name: c.name}
	return s.register(p, kind, func() {
		p.ctx, p.cancel = context.WithCancel(observe.WithName(context.Background(), p.name))
		build(p, c)
	})
}

// stop refuses first, so that whoever sees the context end finds it stopped.
func (p *process) stop() {
	p.refuse()
	p.cancel()
}

func (p *process) stopped() error { return stoppedError{p.name} }

// sendError tells a sender why the mailbox is closed.
func (p *process) sendError(err error) error {
	if err != nil && errors.Is(err, mailbox.ErrClosed) {
		return p.stopped()
	}
	return err
}

// deadLetter logs the message's type and not its content, which may be private.
func (p *process) deadLetter(msg any, cause error) {
	p.system.log().Warn("dead letter", append(causeAttrs(p, cause), "type", fmt.Sprintf("%T", msg))...)
}

func (p *process) failed(what string, cause error) {
	p.system.log().Error(what, causeAttrs(p, cause)...)
}

func causeAttrs(p *process, cause error) []any {
	attrs := []any{"transactor", p.name, "cause", cause}
	if panicked, ok := errors.AsType[*stm.PanicError](cause); ok {
		attrs = append(attrs, "stack", string(panicked.Stack))
	}
	return attrs
}

// guard calls done with work's error, panic or runtime.Goexit. Only the last of
// these goes on afterwards.
func guard(work func() error, done func(error)) {
	var err error
	returned := false
	defer func() {
		if !returned {
			err = stm.Recovered(recover())
		}
		done(err)
	}()
	err = work()
	returned = true
}
