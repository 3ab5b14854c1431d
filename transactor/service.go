package transactor

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// Service is a transactor that answers requests with a handler. It is a [Receiver].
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
	inlet[Req]
	handler   func(*tl2.Tx, Req) (Resp, error)
	gate      *stm.Gate
	onMail    func()
	onPanic   func(error) // nil with no policy
	replyName string
	requests  struct{ begun, ended atomic.Uint64 }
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
	err := start(s, "service", service, opts, func(p *process) {
		service.open(p)
		service.gate = stm.NewGate(p.ctx, p.name, p.turns)
		service.replyName = "a reply from " + p.name
		service.inbox.CountStableOnly()
		service.inbox.PollOrNotify(service.onMail)
		if p.policy != nil {
			service.onPanic = service.crashed
		}
		p.hold() // for the gate
	})
	if err != nil {
		return nil, err
	}
	return service, nil
}

func (s *Service[Req, Resp]) refuse() {
	s.inbox.Close()
	s.gate.Close(func() {
		s.handler = nil // nobody is inside, or will be
		s.release()
	})
}

func (s *Service[Req, Resp]) quiet() (bool, uint64) {
	ended := s.requests.ended.Load()
	quiet, sent := s.inbox.Quiet()
	quiet = quiet && s.gate.Idle()
	begun := s.requests.begun.Load()
	return quiet && begun == ended, sent + begun
}

func (s *Service[Req, Resp]) restart(delay time.Duration) {
	s.restartChildren(delay)
	s.whilePaused(func() {
		if s.onRestart != nil {
			s.gate.AwaitTurns() // or the hook would reset state under a running handler
		}
		s.revive(delay)
	})
}

// crashed is called in the turn of a handler that has panicked, so that the next
// does not start before the policy has had its say.
func (s *Service[Req, Resp]) crashed(cause error) {
	s.whilePaused(func() {
		s.failed("transactor failed", cause)
		s.crash(cause)
	})
}

// whilePaused gives out no turn from now until work has run, on another goroutine.
func (s *Service[Req, Resp]) whilePaused(work func()) {
	s.gate.Pause()
	s.spawn(func() {
		defer s.gate.Resume()
		work()
	})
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
	if err := s.admit(tx); err != nil {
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
	}, s.onPanic)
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
