package transactor

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/workers"
	"github.com/transactors/transactors/mailbox"
)

// System owns a set of transactors and their goroutines. Make one with
// [NewSystem], and end it with [System.Shutdown].
type System struct {
	logger *slog.Logger
	pool   *workers.Pool // has a hold for each process

	// mu guards the rest. Rank: before the pool's lock.
	mu        sync.Mutex
	processes map[*process]struct{}
	started   int
	stopping  bool
}

// NewSystem returns a system with no transactors. It starts no goroutine.
func NewSystem(opts ...SystemOption) *System {
	s := &System{pool: workers.New(), processes: make(map[*process]struct{})}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(s)
		}
	}
	return s
}

// Shutdown cancels every transactor's context, and waits until their goroutines
// and handlers have ended. Open transactions in them are rolled back, messages
// not yet handled become dead letters, and later calls fail with [ErrStopped].
//
// It may be called many times, also at once, and returns an error only if ctx
// ends first. Called from a transactor or handler, it waits for its own caller.
func (s *System) Shutdown(ctx context.Context) error {
	if err := s.usable(); err != nil {
		return err
	}
	if ctx == nil {
		return stm.ErrNilContext
	}
	s.mu.Lock()
	processes := s.processes
	s.processes, s.stopping = nil, true
	s.mu.Unlock()
	for p := range processes {
		p.stop()
	}
	s.pool.Close()
	select {
	case <-s.pool.Done():
	case <-ctx.Done():
		select {
		case <-s.pool.Done():
		default:
			return ctx.Err()
		}
	}
	return nil
}

func (s *System) usable() error {
	switch {
	case s == nil:
		return errNilSystem
	case s.pool == nil:
		return errZeroSystem
	}
	return nil
}

// explains reports whether err is just how a transactor noticed the shutdown.
// At any other time the same errors are about somebody else's context or mailbox.
func (s *System) explains(err error) bool {
	if _, panicked := errors.AsType[*stm.PanicError](err); panicked {
		return false
	}
	s.mu.Lock()
	stopping := s.stopping
	s.mu.Unlock()
	return stopping && (errors.Is(err, context.Canceled) || errors.Is(err, ErrStopped) || errors.Is(err, mailbox.ErrClosed))
}

// register names p and has build finish it, before Shutdown can see it.
func (s *System) register(p *process, kind string, build func()) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopping || !s.pool.Hold() {
		return stoppedError{"the system"}
	}
	if s.started++; p.name == "" {
		p.name = fmt.Sprintf("%s-%d", kind, s.started)
	}
	build()
	s.processes[p] = struct{}{}
	return nil
}

func (s *System) unregister(p *process) {
	s.mu.Lock()
	delete(s.processes, p)
	s.mu.Unlock()
	s.pool.Release()
}

func (s *System) log() *slog.Logger {
	if s.logger != nil {
		return s.logger
	}
	return slog.Default()
}
