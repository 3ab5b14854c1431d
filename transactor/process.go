package transactor

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/stm"
)

// actor is what differs between the kinds of transactor.
type actor interface {
	Handle
	// refuse closes its ways in. It is called once.
	refuse()
	// restart begins one, which takes at least delay. It must not wait.
	restart(delay time.Duration)
	// abandon turns what is left, or is yet to be committed, into dead letters.
	abandon()
	backlog() int
	// quiet reports whether it has no work, and counts the work it has ever begun.
	quiet() (quiet bool, begun uint64)
}

// process is the life of a transactor: running, then stopping, then finished.
//
// Whatever must end before it has finished has a hold on it: its being not yet
// stopped, its goroutines, its handlers, its children. The count reaches zero once
// and never rises from there, so finish runs exactly once, whoever races to stop it.
type process struct {
	config
	system   *System
	kind     string
	actor    actor
	ctx      context.Context
	cancel   context.CancelFunc
	holds    atomic.Int64
	restarts atomic.Int64
	done     chan struct{}
	watchers listeners[func(error)]
	timers   listeners[func()]

	// hookMu keeps restarts that overlap from running onRestart at once. Rank: first.
	hookMu sync.Mutex

	// mu guards the rest. Rank: after the system's, and never two at once.
	mu       sync.Mutex
	stopping bool
	cause    error
	children map[*process]struct{}
	crashes  []time.Time // within the policy's window
}

// start registers a new process for a. build finishes a, and may take holds.
func start(s *System, kind string, a actor, opts []Option, build func(*process)) error {
	if err := s.usable(); err != nil {
		return err
	}
	c, err := configure(opts)
	if err != nil {
		return err
	}
	if c.parent != nil && c.parent.system != s {
		return stm.Misuse("transactor: the parent " + c.parent.name + " is in another system")
	}
	p := &process{config: c, system: s, kind: kind, actor: a, done: make(chan struct{})}
	p.inheritPolicy()
	p.holds.Store(1)
	return s.register(p, func() {
		ctx := context.WithValue(context.Background(), selfKey{}, p)
		p.ctx, p.cancel = context.WithCancel(observe.WithName(ctx, p.name))
		build(p)
	})
}

func (p *process) base() *process { return p }

// made returns p, and panics if it is that of a zero Ref, Service or Supervisor.
func (p *process) made() *process {
	if p == nil {
		panic(errNilHandle)
	}
	return p
}

// Name implements [Handle].
func (p *process) Name() string { return p.made().name }

// Done implements [Handle].
func (p *process) Done() <-chan struct{} { return p.made().done }

// Err implements [Handle].
func (p *process) Err() error {
	if p == nil {
		return errNilHandle
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.cause
}

// Stop implements [Handle].
func (p *process) Stop(ctx context.Context) error {
	if ctx == nil {
		return stm.ErrNilContext
	}
	if p == nil {
		return errNilHandle
	}
	p.stop(nil)
	return await(ctx, p.done)
}

// Restart implements [Handle].
func (p *process) Restart() { p.made().actor.restart(0) }

// hold reports false if the process has finished, or is about to.
func (p *process) hold() bool {
	for {
		holds := p.holds.Load()
		if holds == 0 || p.holds.CompareAndSwap(holds, holds+1) {
			return holds != 0
		}
	}
}

// release finishes on a goroutine of its own, since that runs the user's code and
// the last hold may be a caller's, in the middle of a transaction.
func (p *process) release() {
	if p.holds.Add(-1) == 0 {
		go p.finish()
	}
}

// spawn runs work under a hold. It reports false if it is too late for one.
func (p *process) spawn(work func()) bool {
	if !p.hold() {
		return false
	}
	held := func() {
		defer p.release()
		work()
	}
	if !p.system.pool.Go(held) {
		go held()
	}
	return true
}

// stop begins to stop it. Only the first cause counts.
func (p *process) stop(cause error) {
	p.mu.Lock()
	first := !p.stopping
	if first {
		p.stopping, p.cause = true, cause
	}
	p.mu.Unlock()
	if !first {
		return
	}
	// Refuse first, so that whoever sees the context end finds it stopped.
	p.actor.refuse()
	p.cancel()
	for _, child := range p.family() {
		child.stop(nil)
	}
	p.release()
}

func (p *process) isStopping() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.stopping
}

func (p *process) stopped() error { return stoppedError{p.name} }

// finish defers its steps, so that a callback's runtime.Goexit skips none.
func (p *process) finish() {
	defer p.system.pool.Release()
	defer func() {
		p.system.unregister(p)
		close(p.done)
		if p.parent != nil {
			p.parent.disown(p) // before the watchers, which may wait for the parent
		}
		for _, watcher := range slices.Backward(p.watchers.close()) {
			defer p.shield("a watcher failed", func() { watcher(p.Err()) })
		}
	}()
	if p.cleanup != nil {
		defer p.shield("a clean-up failed", func() { p.cleanup(p.Err()) })
	}
	defer p.actor.abandon()
	for _, expire := range p.timers.close() {
		expire()
	}
}

func (p *process) adopt(child *process) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stopping {
		return p.stopped()
	}
	if p.children == nil {
		p.children = make(map[*process]struct{})
	}
	p.children[child] = struct{}{}
	p.holds.Add(1)
	return nil
}

func (p *process) disown(child *process) {
	p.mu.Lock()
	delete(p.children, child)
	p.mu.Unlock()
	p.release()
}

// family returns its children.
func (p *process) family() []*process {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Collect(maps.Keys(p.children))
}
