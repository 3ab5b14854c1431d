package transactor

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/workers"
)

// System owns a set of transactors and their goroutines. Make one with
// [NewSystem], and end it with [System.Shutdown] or [System.Drain].
type System struct {
	logger      *slog.Logger
	pool        *workers.Pool // has a hold for each process
	draining    atomic.Bool
	deadLetters listeners[func(DeadLetter[any]) (taken bool)]

	// mu guards the rest. Rank: before a process's lock and the pool's.
	mu        sync.Mutex
	processes map[string]*process
	started   int
	stopping  bool
}

// NewSystem returns a system with no transactors. It starts no goroutine.
func NewSystem(opts ...SystemOption) *System {
	s := &System{pool: workers.New(), processes: make(map[string]*process)}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(s)
		}
	}
	return s
}

// Shutdown cancels every transactor's context, and waits until their goroutines,
// handlers and clean-ups have ended. Open transactions in them are rolled back,
// messages not yet handled become dead letters, and later calls fail with
// [ErrStopped].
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
	s.stopping = true
	s.mu.Unlock()
	for _, p := range s.all() {
		p.stop(nil)
	}
	s.pool.Close()
	return await(ctx, s.pool.Done())
}

// await prefers done to the end of ctx.
func await(ctx context.Context, done <-chan struct{}) error {
	select {
	case <-done:
	case <-ctx.Done():
		select {
		case <-done:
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

func (s *System) all() []*process {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.processes))
}

func (s *System) isStopping() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.stopping
}

// register names p and has build finish it, before anyone else can see it.
func (s *System) register(p *process, build func()) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopping {
		return stoppedError{"the system"}
	}
	if s.processes[p.name] != nil {
		return fmt.Errorf("%w: %q", ErrNameTaken, p.name)
	}
	for p.name == "" || s.processes[p.name] != nil {
		s.started++
		p.name = fmt.Sprintf("%s-%d", p.kind, s.started)
	}
	build()
	if p.parent != nil {
		if err := p.parent.adopt(p); err != nil {
			p.cancel()
			return err
		}
	}
	s.pool.Hold() // the pool closes only after stopping is set
	s.processes[p.name] = p
	return nil
}

func (s *System) unregister(p *process) {
	s.mu.Lock()
	delete(s.processes, p.name)
	s.mu.Unlock()
}

func (s *System) log() *slog.Logger {
	if s.logger != nil {
		return s.logger
	}
	return slog.Default()
}
