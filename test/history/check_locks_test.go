package history

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/transactors/transactors/internal/locks"
	"github.com/transactors/transactors/tl2"
)

// checkLocks finds, at rest, an abstract lock that has outlived its attempt.
func checkLocks(r *run) {
	if n := locks.Count(); n != 0 && !slices.ContainsFunc(r.attempts, (*attempt).live) {
		r.violate("locks", "%d abstract locks are left, and no attempt is open", n)
	}
}

// briefly runs a transaction that should have nothing to wait for.
func briefly(body func(*tl2.Tx) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	return tl2.Atomically(ctx, body)
}

// inspect runs, at rest, a body that reads o and returns what is wrong with it.
func (r *run) inspect(o object, body func(*tl2.Tx) error) {
	if err := briefly(body); errors.Is(err, context.DeadlineExceeded) {
		r.violate("locks", "%v is locked, and no commit is under way", o)
	} else if err != nil {
		r.violate("structure", "%v: %v", o, err)
	}
}

// readLast records what o holds once the program is over.
func (r *run) readLast(o object, look func(*attempt, *tl2.Tx)) {
	r.perform(context.Background(), "end", step{direct: func(_ context.Context, a *attempt) error {
		r.inspect(o, func(tx *tl2.Tx) error { look(a, tx); return nil })
		return nil
	}})
}
