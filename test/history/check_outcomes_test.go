package history

import (
	"context"
	"errors"
	"slices"

	"github.com/transactors/transactors/cluster"
)

// checkOutcomes checks that every attempt has one fate, that a step returns nil
// exactly when it committed, and that nothing spins for no reason.
func checkOutcomes(r *run) {
	for _, t := range r.transactions {
		commits := 0
		for _, a := range t.attempts {
			commits += a.commits
			if a.commits+a.aborts != 1 || a.committed() && a.finished == 0 {
				r.violate("outcome", "%s has %d commits and %d aborts, and finished at %d", a.name, a.commits, a.aborts, a.finished)
			}
		}
		if commits > 1 || t.cause == nil && (t.err == nil) != (commits == 1) || !t.explained() {
			r.violate("outcome", "%s returned %v after %d commits", t.name, t.err, commits)
		}
	}
	for e := range r.events(vetoed) {
		if e.committed() {
			r.violate("outcome", "%s committed against a veto", e.by.name)
		}
	}
	if r.spent.Load() && !r.communicates() {
		r.violate("no starvation", "%d attempts were not enough, with no message to roll anyone back", fuel)
	}
}

func (t *transaction) explained() bool {
	return t.err == nil || t.cancelled && errors.Is(t.err, context.Canceled) ||
		slices.ContainsFunc([]error{errFail, errVeto, errPanic, errSpent, cluster.ErrConflict},
			func(known error) bool { return errors.Is(t.err, known) })
}

// communicates reports whether any attempt sent a message and then took it back.
func (r *run) communicates() bool {
	for _, kind := range []eventKind{sent, met} {
		for e := range r.events(kind) {
			if !e.committed() {
				return true
			}
		}
	}
	return false
}
