package history

import (
	"context"
	"fmt"
	"log/slog"
	"strings"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// service is a transactor.Service whose requests say what its handler does.
type service struct {
	index, turns int
	s            *transactor.Service[job, *event]
}

// job is a request. The answer is the event that sent it, if there is one.
type job func(*tl2.Tx) (*event, error)

// oneWay marks the messages of Send and Post.
type oneWay struct{ *service }

func drawService(g *generator, index int) object {
	return &service{index: index, turns: oneOf(g, 1, 1, 2)}
}

func (s *service) String() string { return fmt.Sprintf("service%d/%d", s.index, s.turns) }

func (s *service) open(r *run) (err error) {
	s.s, err = transactor.Serve(r.system, func(tx *tl2.Tx, j job) (*event, error) { return j(tx) },
		transactor.WithName(s.String()), transactor.WithConcurrency(s.turns))
	return err
}

func (s *service) op(g *generator) op {
	form, body := oneOf(g, "Call", "Call", "Call", "Request+Wait", "Request+Wait", "Request", "Send"), g.inner()
	return op{fmt.Sprintf("%v.%s%s", s, form, describe(body)), func(a *attempt, tx *tl2.Tx) error {
		switch form {
		case "Call":
			_, _ = s.s.Call(tx, func(tx *tl2.Tx) (*event, error) { return nil, a.scope(tx, body) })
			a.panicking = false
			return nil
		case "Send":
			return a.send(oneWay{s}, func(m *event) error { return s.s.Send(tx, s.handleSent(m, body)) })
		default:
			return s.request(a, tx, body, form != "Request")
		}
	}}
}

func (s *service) step(g *generator) step {
	body := g.inner()
	return step{text: fmt.Sprintf("%v.Post%s", s, describe(body)), direct: func(ctx context.Context, a *attempt) error {
		return a.send(oneWay{s}, func(m *event) error { return s.s.Post(ctx, s.handleSent(m, body)) })
	}}
}

func handling(m *event) *transaction { return m.by.run.transaction(fmt.Sprint("handler", m.at), m) }

func (s *service) handleSent(m *event, body []op) job {
	t := handling(m)
	return func(tx *tl2.Tx) (*event, error) {
		return nil, m.by.run.body(tx, t, func(a *attempt) error {
			a.receive(m.on, m)
			return a.do(tx, body)
		})
	}
}

// request keeps the handler's failures to an inner scope. Its outermost has the
// handlers that record its fate, and its transaction would commit without them.
func (s *service) request(caller *attempt, tx *tl2.Tx, body []op, await bool) error {
	var future *transactor.Future[*event]
	var t *transaction
	_ = caller.send(s, func(m *event) error {
		t = handling(m)
		future = s.s.Request(tx, func(tx *tl2.Tx) (reply *event, err error) {
			err = caller.run.body(tx, t, func(a *attempt) error {
				a.receive(s, m)
				a.nested(tx, body)
				reply = a.record(&event{kind: sent})
				return nil
			})
			return reply, err
		})
		return nil
	})
	if !await {
		return nil
	}
	defer caller.await(s, "Wait", func() bool { return !t.busy() || t.last().finished != 0 })()
	reply, err := future.Wait(tx)
	if err == nil {
		caller.receive(s, reply)
	}
	return err
}

// audit checks that no committed message waits while the service is free for it.
func (s *service) audit(r *run) {
	var waiting *event
	for _, t := range r.transactions {
		if m := t.cause; m != nil && m.on == (oneWay{s}) {
			if t.busy() {
				return
			}
			if m.committed() && t.last() == nil {
				waiting = m
			}
		}
	}
	if waiting != nil && r.deadLetters[s] == 0 {
		r.violate("wake-up", "%v is idle, and has not handled %v", s, waiting)
	}
}

// drain checks that each committed message was handled or is a dead letter.
func (s *service) drain(r *run) {
	unhandled := 0
	for _, t := range r.transactions {
		m := t.cause
		if m != nil && (m.on == s || m.on == oneWay{s}) && m.committed() && (t.last() == nil || !t.last().committed()) {
			unhandled++
		}
	}
	if unhandled != r.deadLetters[s] {
		r.violate("exactly once", "%v left %d messages unhandled, and has %d dead letters", s, unhandled, r.deadLetters[s])
	}
}

// deadLetterLog counts each service's dead letters.
type deadLetterLog struct{ run *run }

func (deadLetterLog) Enabled(context.Context, slog.Level) bool { return true }
func (l deadLetterLog) WithAttrs([]slog.Attr) slog.Handler     { return l }
func (l deadLetterLog) WithGroup(string) slog.Handler          { return l }

func (l deadLetterLog) Handle(_ context.Context, record slog.Record) error {
	if !strings.Contains(record.Message, "dead letter") {
		return nil
	}
	l.run.mu.Lock()
	defer l.run.mu.Unlock()
	for attr := range record.Attrs {
		for _, o := range l.run.objects {
			if attr.Value.Kind() == slog.KindString && attr.Value.String() == o.String() {
				l.run.deadLetters[o]++
			}
		}
	}
	return nil
}
