package stm

import (
	"context"

	"github.com/transactors/transactors/internal/park"
)

// visits is where a transaction is: the gates it has entered, innermost last.
type visits struct {
	open    []*Gate
	turn    bool // it has a turn in the innermost
	waiter  park.Waiter
	derived map[contextKey]derivedContext
}

// contextKey names a path of gates by its last gate and the context before it.
type contextKey struct {
	outer *context.Context
	gate  *Gate
}

type derivedContext struct {
	ctx     *context.Context
	release func()
}

// Visit runs body as Guarded does, inside g. If g is closed it does nothing.
func (tx *Tx) Visit(g *Gate, body func(*Tx) error, onPanic func(error)) (admitted bool, err error) {
	tx.yieldTurn()
	admitted, tx.visits.turn = g.admit()
	if admitted {
		err = tx.stay(g, body, onPanic)
	} else {
		tx.require(tx.takeTurn())
	}
	tx.Check()
	return admitted, err
}

func (tx *Tx) stay(g *Gate, body func(*Tx) error, onPanic func(error)) error {
	tx.visits.open = append(tx.visits.open, g)
	defer tx.leave(g)
	tx.require(tx.takeTurn())
	return tx.Guarded(body, onPanic)
}

func (tx *Tx) leave(g *Gate) {
	vs := &tx.visits
	g.dismiss(vs.turn)
	vs.open, vs.turn = Truncate(vs.open, len(vs.open)-1), false
	if tx.state == retrying {
		tx.Watch(g)
	}
	// A Retry may be caught by an OrElse in the outer handler, so it too needs
	// that handler's turn back.
	if len(vs.open) > 0 && tx.state != unwinding {
		if verdict := tx.takeTurn(); verdict.Outcome != 0 {
			tx.end(verdict)
		}
	}
}

func (tx *Tx) yieldTurn() {
	if vs := &tx.visits; vs.turn {
		vs.turn = false
		vs.open[len(vs.open)-1].yield()
	}
}

func (tx *Tx) takeTurn() (verdict Verdict) {
	if vs := &tx.visits; !vs.turn && len(vs.open) > 0 {
		verdict = vs.open[len(vs.open)-1].await(tx)
		vs.turn = verdict.Outcome == 0
	}
	return verdict
}

// watchGates makes the closing of any gate that tx is inside wake it.
func (tx *Tx) watchGates() (stop func()) {
	open := tx.visits.open
	waiters := make([]park.Waiter, len(open))
	for i := range open {
		waiters[i].Parker = &tx.parker
		open[i].signal.Join(&waiters[i])
	}
	return func() {
		for i := range open {
			open[i].signal.Leave(&waiters[i])
		}
	}
}

// Context returns the transaction's context. Inside a gate it also ends with the
// gate's, and when Run returns. That one is made on demand: it costs more than
// all the rest of a visit.
func (tx *Tx) Context() context.Context {
	if tx == nil || tx.state == finished {
		panic(tx.halt())
	}
	ctx := &tx.ctx
	for _, g := range tx.visits.open {
		if g.ctx.Done() != (*ctx).Done() {
			ctx, tx.entangled = tx.visits.derive(contextKey{ctx, g}), true
		}
	}
	return *ctx
}

func (vs *visits) derive(key contextKey) *context.Context {
	d, ok := vs.derived[key]
	if !ok {
		ctx, cancel := context.WithCancel(overlay{*key.outer, key.gate.ctx})
		stop := context.AfterFunc(key.gate.ctx, cancel)
		d = derivedContext{&ctx, func() { stop(); cancel() }}
		if vs.derived == nil {
			vs.derived = make(map[contextKey]derivedContext)
		}
		vs.derived[key] = d
	}
	return d.ctx
}

func (vs *visits) release() {
	if vs.derived != nil {
		for _, d := range vs.derived {
			d.release()
		}
		vs.derived = nil
	}
}

// overlay is a caller's context under the values of a gate's, so that a handler can
// tell where it is.
type overlay struct {
	context.Context
	gate context.Context
}

func (o overlay) Value(key any) any {
	if value := context.WithoutCancel(o.gate).Value(key); value != nil {
		return value
	}
	return o.Context.Value(key)
}
