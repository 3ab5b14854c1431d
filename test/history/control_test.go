package history

import (
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/transactors/transactors/tl2"
)

// This file has the operations that belong to no object.

var (
	errFail  = errors.New("the body failed")
	errVeto  = errors.New("vetoed")
	errPanic = errors.New("the body panicked")
	errSpent = errors.New("the program has used up its attempts")
)

var controls = []func(*generator) op{
	drawNested, drawNested, drawOrElse, drawOrElse, drawCancel, drawPrepare,
	func(g *generator) op { return oneOf(g, failOp, panicOp, retryOp) },
	func(*generator) op { return yieldOp },
}

var (
	failOp  = op{"fail", func(*attempt, *tl2.Tx) error { return errFail }}
	retryOp = op{"Retry", func(a *attempt, tx *tl2.Tx) error { a.retry(tx); return nil }}
	yieldOp = op{"yield", func(*attempt, *tl2.Tx) error { runtime.Gosched(); return nil }}
	panicOp = op{"panic", func(a *attempt, _ *tl2.Tx) error {
		a.panicking = true
		panic(errPanic)
	}}
)

func drawNested(g *generator) op {
	body := g.inner()
	return op{"Nested" + describe(body), func(a *attempt, tx *tl2.Tx) error {
		a.nested(tx, body)
		return nil
	}}
}

func drawOrElse(g *generator) op {
	first, second := g.inner(), g.inner()
	if g.between(0, 2) == 0 {
		first = append(first, retryOp)
	}
	return op{"OrElse" + describe(first) + describe(second), func(a *attempt, tx *tl2.Tx) error {
		_ = tx.OrElse(
			func(tx *tl2.Tx) error { return a.scope(tx, first) },
			func(tx *tl2.Tx) error { return a.scope(tx, second) },
		)
		return nil
	}}
}

// drawPrepare adds a handler that runs under the commit's locks.
func drawPrepare(g *generator) op {
	verdict := oneOf(g, "pass", "pass", "veto", "panic")
	return op{"OnPrepare(" + verdict + ")", func(a *attempt, tx *tl2.Tx) error {
		tx.OnPrepare(func() error {
			runtime.Gosched()
			switch verdict {
			case "veto":
				return errVeto
			case "panic":
				panic(errPanic)
			}
			return nil
		})
		if verdict != "pass" {
			a.record(&event{kind: vetoed})
		}
		return nil
	}}
}

func drawCancel(g *generator) op {
	s := drawCancelStep(g)
	return op{s.text, func(a *attempt, tx *tl2.Tx) error { return s.direct(tx.Context(), a) }}
}

// drawCancelStep cancels whichever step a thread is in.
func drawCancelStep(g *generator) step {
	victim := g.between(0, 5)
	return step{text: fmt.Sprintf("cancel t%d", victim), direct: func(_ context.Context, a *attempt) error {
		if cancel := a.run.cancels[victim].Load(); cancel != nil {
			(*cancel)()
		}
		return nil
	}}
}
