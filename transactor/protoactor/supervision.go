package protoactor

import (
	"context"
	"math"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"github.com/transactors/transactors/transactor"
)

// supervised puts the parent's strategy in front of opts, which may replace it.
// Limits and back-off are the strategy's, so the policy's are set never to apply.
func (p *process) supervised(opts []transactor.Option) []transactor.Option {
	return append([]transactor.Option{transactor.WithSupervision(transactor.Policy{
		Decide: p.decide, MaxRestarts: math.MaxInt,
		Window: time.Nanosecond, MinBackoff: time.Nanosecond, MaxBackoff: time.Nanosecond,
	})}, opts...)
}

// decide reports a crash to the parent, and waits for its verdict.
func (p *process) decide(ctx context.Context, crash error) transactor.Directive {
	select {
	case <-p.ready:
	case <-ctx.Done():
		return transactor.Stop
	}
	select {
	case p.judging <- struct{}{}:
		defer func() { <-p.judging }()
	case <-ctx.Done():
		return transactor.Stop
	}
	verdict := make(chan transactor.Directive, 1)
	p.mu.Lock()
	p.verdict = verdict
	p.mu.Unlock()
	if p.parent == nil {
		actor.DefaultSupervisorStrategy().HandleFailure(p.actors, root{p}, p.pid, p.stats, crash, nil)
	} else {
		p.signal(p.parent, &actor.Failure{Who: p.pid, Reason: crash, RestartStats: p.stats})
	}
	select {
	case directive := <-verdict:
		return directive
	case <-ctx.Done():
		return transactor.Stop
	}
}

// rule reports whether a crash was waiting for the verdict.
func (p *process) rule(directive transactor.Directive) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.verdict == nil {
		return false
	}
	p.verdict <- directive // it has room for one
	p.verdict = nil
	return true
}

// root is the [actor.Supervisor] of a process that has no parent.
type root struct{ child *process }

func (r root) Children() []*actor.PID        { return []*actor.PID{r.child.pid} }
func (r root) EscalateFailure(_, _ any)      { r.child.Stop(r.child.pid) }
func (r root) RestartChildren(...*actor.PID) { r.child.rule(transactor.Restart) }
func (r root) StopChildren(...*actor.PID)    { r.child.Stop(r.child.pid) }
func (r root) ResumeChildren(...*actor.PID)  { r.child.rule(transactor.Resume) }
