package transactor

import (
	"cmp"
	"context"
	"time"

	"github.com/transactors/transactors/internal/stm"
)

const longestDrainPoll = 20 * time.Millisecond

// Drain is [System.Shutdown] after finishing the work in hand. It refuses calls and
// messages from outside the system at once, and waits until every mailbox is empty,
// every handler has ended, and every body that was ever sent a message is waiting
// for another. Timers that have not fired are not waited for.
//
// "Outside" is any context that does not come from one of the system's bodies or
// handlers. If ctx ends first, the system is shut down all the same, and Drain
// returns ctx's error without waiting for that.
func (s *System) Drain(ctx context.Context) error {
	if err := s.usable(); err != nil {
		return err
	}
	if ctx == nil {
		return stm.ErrNilContext
	}
	s.draining.Store(true)
	return cmp.Or(s.awaitQuiet(ctx), s.Shutdown(ctx))
}

// awaitQuiet polls, so that handling a message need not count anything for a
// drain that may never come. One quiet pass proves nothing, since work can move
// from a transactor not yet looked at to one that was; two with no work begun
// between them do.
func (s *System) awaitQuiet(ctx context.Context) error {
	for pause := 50 * time.Microsecond; ; pause = min(2*pause, longestDrainPoll) {
		if quiet, before := s.quiet(); quiet {
			if quiet, after := s.quiet(); quiet && after == before {
				return nil
			}
		}
		if !sleep(ctx, pause) {
			return ctx.Err()
		}
	}
}

func (s *System) quiet() (quiet bool, begun uint64) {
	for _, p := range s.all() {
		quiet, n := p.actor.quiet()
		if !quiet {
			return false, 0
		}
		begun += n
	}
	return true, begun
}

// admits reports whether work that comes with ctx is still taken.
func (s *System) admits(ctx context.Context) bool {
	if !s.draining.Load() || ctx == nil {
		return true
	}
	p, _ := ctx.Value(selfKey{}).(*process)
	return p != nil && p.system == s
}

// admitsTx is admits for a transaction. One that is not usable gets its own error later.
func (s *System) admitsTx(tx *stm.Tx) bool {
	return !s.draining.Load() || tx.Usable() != nil || s.admits(tx.Context())
}

// sleep reports false if ctx ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
