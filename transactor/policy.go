package transactor

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/transactors/transactors/internal/stm"
)

// Directive is what follows a crash.
type Directive int

const (
	// Restart starts it again after a back-off, with its mailbox as it was. A body
	// runs again, once its children have stopped. A service or supervisor takes no
	// work meanwhile, and restarts its children.
	Restart Directive = iota
	// Stop stops it, with the crash as its [Handle.Err].
	Stop
	// Escalate makes the crash its parent's, whose policy decides for both. If the
	// parent has none it stops, and with no parent Escalate is Stop.
	Escalate
	// Resume has a service carry on, or a body run again, at once. It counts towards
	// no limit.
	Resume
)

// Policy says what follows a crash. The zero Policy restarts, with the defaults.
type Policy struct {
	// OnCrash is the directive, unless Decide is set.
	OnCrash Directive
	// Decide chooses for each crash. The transactor takes no work until it returns,
	// which it must do when ctx ends.
	Decide func(ctx context.Context, crash error) Directive
	// AllForOne applies Restart and Stop to all the children of its parent.
	AllForOne bool
	// More than MaxRestarts within Window stop it with [ErrTooManyRestarts]. The
	// defaults are 10 and a minute.
	MaxRestarts int
	Window      time.Duration
	// The back-off is MinBackoff, doubled for each earlier restart within Window, up
	// to MaxBackoff. The defaults are 10 ms and 5 s.
	MinBackoff, MaxBackoff time.Duration
}

// check fills in the defaults.
func (policy *Policy) check() error {
	if policy.OnCrash < Restart || policy.OnCrash > Resume {
		return stm.Misuse(fmt.Sprintf("transactor: %d is not a Directive", policy.OnCrash))
	}
	if policy.MaxRestarts < 0 || min(policy.Window, policy.MinBackoff, policy.MaxBackoff) < 0 {
		return stm.Misuse("transactor: a Policy's limits and times must not be negative")
	}
	policy.MaxRestarts = cmp.Or(policy.MaxRestarts, 10)
	policy.Window = cmp.Or(policy.Window, time.Minute)
	policy.MaxBackoff = cmp.Or(policy.MaxBackoff, max(policy.MinBackoff, 5*time.Second))
	policy.MinBackoff = cmp.Or(policy.MinBackoff, min(policy.MaxBackoff, 10*time.Millisecond))
	if policy.MinBackoff > policy.MaxBackoff {
		return stm.Misuse("transactor: a Policy's MinBackoff is above its MaxBackoff")
	}
	return nil
}

func (p *process) inheritPolicy() {
	if p.policy == nil && p.parent != nil {
		if supervisor, ok := p.parent.actor.(*Supervisor); ok {
			p.policy = &supervisor.forChildren
		}
	}
}

// crash applies the policy. When it returns the process is stopping, restarting,
// or to carry on. It may run the user's Decide, and wait for it.
func (p *process) crash(cause error) {
	if p.isStopping() {
		return
	}
	switch directive := p.decide(cause); {
	case directive == Resume:
	case directive == Restart:
		delay, ok := p.backOff()
		if !ok {
			cause = fmt.Errorf("%w: %w", ErrTooManyRestarts, cause)
			p.failed("transactor given up on", cause)
			p.stopWithPeers(cause)
			return
		}
		p.system.log().Info("transactor restarting", "transactor", p.name, "after", delay)
		for _, peer := range p.peers() {
			peer.actor.restart(delay)
		}
	case directive == Escalate && p.parent != nil:
		if p.parent.policy == nil {
			p.stop(cause)
		}
		cause = fmt.Errorf("transactor: %s escalated: %w", p.name, cause)
		p.parent.failed("transactor failed", cause)
		p.parent.crash(cause)
	default:
		p.stopWithPeers(cause)
	}
}

// decide stops a transactor whose Decide fails, even by runtime.Goexit.
func (p *process) decide(cause error) Directive {
	if p.policy == nil {
		return Stop
	}
	directive := p.policy.OnCrash
	if p.policy.Decide != nil {
		guard(func() error {
			directive = p.policy.Decide(p.ctx, cause)
			return nil
		}, func(err error) {
			if err != nil {
				p.failed("a policy's Decide failed", err)
				p.stop(cause)
				directive = Stop
			}
		})
	}
	return directive
}

// peers returns the processes that share its fate, itself among them.
func (p *process) peers() []*process {
	if p.policy != nil && p.policy.AllForOne && p.parent != nil {
		return p.parent.family()
	}
	return []*process{p}
}

func (p *process) stopWithPeers(cause error) {
	p.stop(cause)
	for _, peer := range p.peers() {
		peer.stop(fmt.Errorf("transactor: its sibling %s crashed: %w", p.name, cause))
	}
}

// backOff counts a restart, and reports false if it is one too many.
func (p *process) backOff() (delay time.Duration, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	p.crashes = slices.DeleteFunc(p.crashes, func(at time.Time) bool { return now.Sub(at) > p.policy.Window })
	delay = p.policy.MinBackoff
	for n := len(p.crashes); n > 0 && delay < p.policy.MaxBackoff; n-- {
		delay += min(delay, p.policy.MaxBackoff-delay)
	}
	p.crashes = append(p.crashes, now)
	return delay, len(p.crashes) <= p.policy.MaxRestarts
}

// revive waits out a back-off and runs the restart hook. It reports false if the
// process stops first.
func (p *process) revive(delay time.Duration) bool {
	if !sleep(p.ctx, delay) {
		return false
	}
	p.restarts.Add(1)
	if p.onRestart != nil {
		p.hookMu.Lock()
		defer p.hookMu.Unlock()
		guard(func() error {
			p.onRestart()
			return nil
		}, func(err error) {
			if err != nil { // its state may be half reset
				p.failed("a restart hook failed", err)
				p.stop(err)
			}
		})
	}
	return p.ctx.Err() == nil
}

func (p *process) restartChildren(delay time.Duration) {
	for _, child := range p.family() {
		child.actor.restart(delay)
	}
}
