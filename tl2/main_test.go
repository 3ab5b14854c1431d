package tl2_test

import (
	"context"
	"errors"
	"testing"

	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errRefused = errors.New("refused")

func run(t *testing.T, body func(*tl2.Tx) error) error {
	return tl2.Atomically(testkit.Context(t), body)
}

func start(ctx context.Context, body func(*tl2.Tx) error) (wait func() error) {
	return testkit.Go(func() error { return tl2.Atomically(ctx, body) })
}

// ending is how a call left its goroutine.
type ending struct {
	err      error
	panicked any
	exited   bool
}

func endingOf(call func() error) (e ending) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		returned := false
		defer func() {
			e.panicked = recover()
			e.exited = !returned && e.panicked == nil
		}()
		e.err = call()
		returned = true
	}()
	<-done
	return e
}

func swallow(f func()) {
	defer func() { _ = recover() }()
	f()
}

// journal records the order of handlers.
type journal []string

func (j *journal) note(entry string) func() { return func() { *j = append(*j, entry) } }

// phases registers each kind of handler in one shape.
var phases = map[string]func(*tl2.Tx, func(), ...tl2.HandlerOption){
	"OnPrepare": func(tx *tl2.Tx, f func(), opts ...tl2.HandlerOption) {
		tx.OnPrepare(func() error { f(); return nil }, opts...)
	},
	"BeforeCommit": (*tl2.Tx).BeforeCommit,
	"AfterCommit":  (*tl2.Tx).AfterCommit,
	"BeforeAbort":  (*tl2.Tx).BeforeAbort,
	"AfterAbort":   (*tl2.Tx).AfterAbort,
}

func (j *journal) everyPhase(tx *tl2.Tx) {
	for name, register := range phases {
		register(tx, j.note(name))
	}
}
