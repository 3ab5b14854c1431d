package transactor

import "time"

// Supervisor is a parent with no work of its own. Give it children with [WithParent].
type Supervisor struct {
	*process
	forChildren Policy
}

// Supervise starts a supervisor. policy is for those of its children that have
// none. A crash that they escalate is judged by the supervisor's own
// [WithSupervision], and to restart a supervisor is to restart all its children.
func Supervise(s *System, policy Policy, opts ...Option) (*Supervisor, error) {
	if err := policy.check(); err != nil {
		return nil, err
	}
	supervisor := &Supervisor{forChildren: policy}
	if err := start(s, "supervisor", supervisor, opts, func(p *process) { supervisor.process = p }); err != nil {
		return nil, err
	}
	return supervisor, nil
}

func (s *Supervisor) restart(delay time.Duration) {
	s.restartChildren(delay)
	s.spawn(func() { s.revive(delay) })
}

func (*Supervisor) refuse()               {}
func (*Supervisor) abandon()              {}
func (*Supervisor) backlog() int          { return 0 }
func (*Supervisor) quiet() (bool, uint64) { return true, 0 }
