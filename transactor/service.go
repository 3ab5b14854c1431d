package transactor

import (
	"context"
	"errors"
	"fmt"

	"github.com/transactors/transactors/internal/cells"
	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// Service is a transactor that answers requests with a handler.
//
// It runs one handler at a time, unless [WithConcurrency] allows more. A handler
// that waits, whether for another service, a message or a lock, gives up its turn
// meanwhile. So services that call each other cannot deadlock, and a slow client
// stalls nobody. A handler that is rolled back while it waits runs its deferred
// functions without the turn.
//
// [Service.Ask] or [tl2.Atomically] inside a handler starts an unrelated
// transaction and keeps the turn: use [Service.Call].
type Service[Req, Resp any] struct {
	*process
	handler   func(*tl2.Tx, Req) (Resp, error)
	gate      *stm.Gate
	inbox     cells.Box[Req] // for Send
	onMail    func()
	replyName string
}

// Serve starts a service. It holds a goroutine only while it has work.
func Serve[Req, Resp any](
	s *System, handler func(*tl2.Tx, Req) (Resp, error), opts ...Option,
) (*Service[Req, Resp], error) {
	if handler == nil {
		return nil, stm.Misuse("transactor: the handler is nil")
	}
	service := &Service[Req, Resp]{handler: handler}
	service.onMail = service.startDraining
	err := start(s, "service", opts, func(p *process, c config) {
		service.process, p.refuse = p, service.refuse
		service.gate = stm.NewGate(p.ctx, p.name, c.turns)
		service.replyName = "a reply from " + p.name
		service.inbox.Init(p.name, 0)
		service.inbox.PollOrNotify(service.onMail)
	})
	if err != nil {
		return nil, err
	}
	return service, nil
}

func (s *Service[Req, Resp]) refuse() {
	s.inbox.Close()
	s.gate.Close(func() { s.system.unregister(s.process) })
}

// Call runs the handler in a nested scope of tx, on the caller's goroutine, and
// returns its answer. The handler sees what tx has written, and commits with it.
//
// If the handler returns an error or panics, its scope is rolled back and Call
// returns an error; tx can go on. If it calls [tl2.Tx.Retry], so does tx.
func (s *Service[Req, Resp]) Call(tx *tl2.Tx, req Req) (Resp, error) {
	engine := (*stm.Tx)(tx)
	if err := engine.Usable(); err != nil {
		var none Resp
		return none, err
	}
	if observe.On() {
		observe.Emit(observe.Event{Kind: observe.Called, Who: engine.Name(), Subject: s.name, Message: req})
	}
	return s.invoke(engine, req)
}

// Ask is [Service.Call] in a transaction of its own.
func (s *Service[Req, Resp]) Ask(ctx context.Context, req Req) (Resp, error) {
	return tl2.Compute(ctx, func(tx *tl2.Tx) (Resp, error) { return s.Call(tx, req) })
}

// invoke runs the handler in the service's turn.
func (s *Service[Req, Resp]) invoke(tx *stm.Tx, req Req) (resp Resp, err error) {
	admitted, err := tx.Visit(s.gate, func(tx *stm.Tx) (err error) {
		resp, err = s.handler((*tl2.Tx)(tx), req)
		return err
	})
	if admitted && err == nil {
		return resp, nil
	}
	var none Resp
	if !admitted {
		return none, s.stopped()
	}
	return none, s.explain(err)
}

// explain adds to an error what its receiver cannot know: whose panic it was, or
// that the service's own context ended.
func (s *Service[Req, Resp]) explain(err error) error {
	if _, ok := err.(*stm.PanicError); ok { //nolint:errorlint // a wrapped one has been explained
		return fmt.Errorf("transactor: the handler of %s failed: %w", s.name, err)
	}
	if s.ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return s.stopped()
	}
	return err
}

// transact runs body as a transaction of the service's own, and calls done with
// nil exactly when that committed.
func (s *Service[Req, Resp]) transact(body func(*stm.Tx) error, done func(error)) {
	committed := false
	noteCommit := func() { committed = true }
	guard(func() error {
		return stm.Run(s.ctx, func(tx *stm.Tx) error {
			tx.Handle(stm.AfterCommit, 0, noteCommit, nil)
			return body(tx)
		})
	}, func(err error) {
		if committed && err != nil {
			s.failed("a handler failed after its transaction committed", err)
			err = nil
		}
		done(s.explain(err))
	})
}
