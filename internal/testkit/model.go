package testkit

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"testing"
)

// Scoper is a transaction that has scopes.
type Scoper[Tx any] interface {
	Nested(func(Tx) error) error
	OrElse(...func(Tx) error) error
	Retry()
}

// Serializable runs random transactions at once, with aborts and scopes. Each step
// does one operation and returns the same for a model, which is called only if the
// operation commits, in the order of the tickets. A ticket is drawn last in a
// transaction, so that it hides no conflict that the operations should have found.
func Serializable[Tx Scoper[Tx]](t testing.TB, atomically func(func(Tx) error) error,
	ticket func(Tx) int, step func(Tx, *rand.Rand) (replay func()),
) {
	t.Helper()
	const workers, rounds = 4, 200
	errAbort := errors.New("abort")
	var run func(tx Tx, r *rand.Rand, depth int) []func()
	run = func(tx Tx, r *rand.Rand, depth int) (kept []func()) {
		for range 1 + r.IntN(4) {
			switch kind := r.IntN(12); {
			case kind == 0 && depth < 2:
				_ = tx.Nested(func(tx Tx) error { kept = append(kept, run(tx, r, depth+1)...); return nil })
			case kind == 1 && depth < 2:
				_ = tx.Nested(func(tx Tx) error { run(tx, r, depth+1); return errAbort })
			case kind == 2 && depth < 2:
				_ = tx.OrElse(
					func(tx Tx) error { run(tx, r, depth+1); tx.Retry(); return nil },
					func(tx Tx) error { kept = append(kept, step(tx, r)); return nil })
			case kind == 3:
				runtime.Gosched()
			default:
				kept = append(kept, step(tx, r))
			}
		}
		return kept
	}
	history := make([][]func(), workers*rounds)
	err := errors.Join(All(workers, func(worker int) error {
		for round := range uint64(rounds) {
			var kept []func()
			var place int
			err := atomically(func(tx Tx) error {
				r := rand.New(rand.NewPCG(uint64(worker), round)) //nolint:gosec // seeded, to be repeatable
				if kept = run(tx, r, 0); r.IntN(5) == 0 {
					return errAbort
				}
				place = ticket(tx)
				return nil
			})
			if err == nil {
				history[place] = kept
			} else if !errors.Is(err, errAbort) {
				return err
			}
		}
		return nil
	})...)
	if err != nil {
		t.Fatal(err)
	}
	for _, kept := range history {
		for _, replay := range kept {
			replay()
		}
	}
}
