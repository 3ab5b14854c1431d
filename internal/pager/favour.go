package pager

import (
	"context"
	"time"
)

// A transaction that keeps losing must be protected from writers in other processes,
// which cannot see its lease. So it takes one on the whole store: a time in shared
// memory, until which other commits wait. Like any lease it runs out, so a holder that
// dies, or waits for one of those commits, costs only time.
//
// One with a database connection does not wait it out, since the holder may be waiting for that
// connection or its rows. It does without a claim of its own, and its commit gives way.

const (
	// favourFrom is the lease that a transaction must have earned first. Below it,
	// running again is cheaper than stopping everyone.
	favourFrom = 500 * time.Microsecond
	favourMost = time.Minute
)

// unfavoured reports whether nobody but own is favoured.
func (s *Store) unfavoured(own func(until int64) bool) (until int64, ok bool) {
	if until = s.shared.favoured.Load(); until == 0 || own(until) {
		return until, true
	}
	left := time.Until(time.Unix(0, until))
	return until, left <= 0 || left > favourMost // the clock has been set back
}

// claimFavour returns the time that marks the claim, or 0 if another has one and it may not wait.
func (s *Store) claimFavour(ctx context.Context, length time.Duration, wait bool) (claim int64, err error) {
	err = s.poll(ctx, func() (bool, error) {
		last, free := s.unfavoured(func(int64) bool { return false })
		if until := time.Now().Add(min(length, favourMost)).UnixNano(); free && s.shared.favoured.CompareAndSwap(last, until) {
			claim = until
		}
		return claim != 0 || !wait, nil
	})
	if claim == 0 {
		return 0, err
	}
	// A commit that has the lock did not see the claim.
	if err = s.writeLock.lock(ctx); err == nil {
		s.writeLock.unlock()
	}
	return claim, err
}
