package history

import (
	"fmt"
	"iter"
	"strings"

	"github.com/transactors/transactors/tl2"
)

// The record of a run is its transactions, their attempts, and their events.
// Each belongs to the goroutine that runs it, and is read by others only while
// the bubble is at rest.

// transaction is a step, or the handling of one message by a service.
type transaction struct {
	name      string
	attempts  []*attempt
	cause     *event // the message, for a handling
	returned  bool
	cancelled bool
	err       error
}

func (t *transaction) last() *attempt {
	if len(t.attempts) == 0 {
		return nil
	}
	return t.attempts[len(t.attempts)-1]
}

// attempt is one run of a body. Its times are ticks of the run's clock, or 0.
type attempt struct {
	run    *run
	name   string
	events []*event

	began, finished, ended int64 // finished: the body returned nil
	commits, aborts        int   // how often its handlers were told of each

	waiting   *wait
	retrying  bool
	panicking bool
}

// wait is an operation that may rightly park.
type wait struct {
	on          object
	what        string
	satisfiable func() bool
}

type eventKind string

const (
	accessed   eventKind = "access"
	sent       eventKind = "send"
	received   eventKind = "receive"
	sawEmpty   eventKind = "empty"
	met        eventKind = "meet" // unknown partners
	vetoed     eventKind = "veto"
	opened     eventKind = "("
	kept       eventKind = ")"
	rolledBack eventKind = ")undo"
)

// event is something that an attempt did. A message is the event that sent it.
type event struct {
	kind   eventKind
	by     *attempt
	at     int64
	on     object
	undone bool   // with its scope
	from   *event // the send, for a receive
	access access
	// outdated, if set, reports at rest whether looking again would show something new.
	outdated func() bool
}

// access is an operation on serializable state, with the result that it had.
type access interface {
	fmt.Stringer
	// replay applies it to s, and reports whether it has that result there.
	replay(s *state) bool
}

// state has a comparable value for each object, which starts as nil.
type state [maxObjects]any

func (a *attempt) committed() bool { return a.commits > 0 }
func (a *attempt) live() bool      { return a.commits+a.aborts == 0 }

// stands reports whether e has not been rolled back, so far.
func (e *event) stands() bool    { return !e.undone && e.by.aborts == 0 }
func (e *event) committed() bool { return !e.undone && e.by.committed() }

func (a *attempt) record(e *event) *event {
	e.by, e.at = a, a.run.clock.Add(1)
	a.events = append(a.events, e)
	return e
}

// send records a message around deliver, whose receiver may act before it returns.
func (a *attempt) send(on object, deliver func(*event) error) error {
	m := a.record(&event{kind: sent, on: on, undone: true})
	err := deliver(m)
	m.undone = err != nil
	return err
}

func (a *attempt) receive(on object, m *event) {
	if m == nil {
		a.run.violate("communication safety", "%s received from %v a message that nobody sent", a.name, on)
		return
	}
	a.record(&event{kind: received, on: on, from: m})
}

// await marks the attempt as waiting until the result is called.
func (a *attempt) await(on object, what string, satisfiable func() bool) (done func()) {
	a.waiting = &wait{on, what, satisfiable}
	return func() { a.waiting = nil }
}

func (a *attempt) retry(tx *tl2.Tx) {
	a.retrying = true
	tx.Retry()
}

func (a *attempt) do(tx *tl2.Tx, body []op) error {
	if a.run.spent.Load() || a.run.truce.Load() {
		return errSpent
	}
	for _, o := range body {
		if err := o.run(a, tx); err != nil {
			return err
		}
	}
	return nil
}

// scope is the body of a scope that the caller has opened.
func (a *attempt) scope(tx *tl2.Tx, body []op) error {
	a.retrying = false
	from, closing := len(a.events), rolledBack
	a.record(&event{kind: opened})
	defer func() {
		for _, e := range a.events[from:] {
			e.undone = e.undone || closing == rolledBack
		}
		a.record(&event{kind: closing})
	}()
	err := a.do(tx, body)
	if err == nil {
		closing = kept
	}
	return err
}

// nested runs body in a scope, and survives its error or its own panic.
func (a *attempt) nested(tx *tl2.Tx, body []op) {
	defer func() {
		if a.panicking {
			a.panicking, _ = false, recover()
		}
	}()
	_ = tx.Nested(func(tx *tl2.Tx) error { return a.scope(tx, body) })
}

// senders returns the attempts whose messages a holds, or has consumed.
func (a *attempt) senders() (all []*attempt) {
	for _, e := range a.events {
		if e.kind == received && !e.undone {
			all = append(all, e.from.by)
		}
	}
	return all
}

// reach returns a and all that next leads to from it.
func (a *attempt) reach(next func(*attempt) []*attempt) map[*attempt]bool {
	seen := make(map[*attempt]bool)
	for todo := []*attempt{a}; len(todo) > 0; todo = todo[1:] {
		if !seen[todo[0]] {
			seen[todo[0]] = true
			todo = append(todo, next(todo[0])...)
		}
	}
	return seen
}

func (r *run) events(kind eventKind) iter.Seq[*event] {
	return func(yield func(*event) bool) {
		for _, a := range r.attempts {
			for _, e := range a.events {
				if e.kind == kind && !yield(e) {
					return
				}
			}
		}
	}
}

func (e *event) String() string {
	switch e.kind {
	case accessed:
		return fmt.Sprintf("%v.%v@%d", e.on, e.access, e.at)
	case sent, sawEmpty, met:
		return fmt.Sprintf("%v.%s@%d", e.on, e.kind, e.at)
	case received:
		return fmt.Sprintf("%v.receive(%d)@%d", e.on, e.from.at, e.at)
	default:
		return string(e.kind)
	}
}

func (a *attempt) String() string {
	fate := "open"
	if a.committed() {
		fate = "committed"
	} else if !a.live() {
		fate = "rolled back"
	}
	return fmt.Sprintf("%s [%d,%d] %s %v", a.name, a.began, a.ended, fate, a.events)
}

func (r *run) history() string {
	var b strings.Builder
	for _, a := range r.attempts {
		fmt.Fprintf(&b, "  %v\n", a)
	}
	return b.String()
}
