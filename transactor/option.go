package transactor

import (
	"fmt"
	"log/slog"

	"github.com/transactors/transactors/internal/stm"
)

// SystemOption configures a [System].
type SystemOption struct{ apply func(*System) }

// WithLogger sets where a system reports crashes, restarts, and dead letters that
// nobody has subscribed to. The default is [slog.Default].
func WithLogger(logger *slog.Logger) SystemOption {
	return SystemOption{func(s *System) { s.logger = logger }}
}

// Option configures a transactor or a service.
type Option struct{ apply func(*config) error }

type config struct {
	name      string
	turns     int
	capacity  int
	parent    *process
	policy    *Policy
	cleanup   func(error)
	onRestart func()
}

func configure(opts []Option) (config, error) {
	c := config{turns: 1}
	for _, opt := range opts {
		if opt.apply == nil {
			continue
		}
		if err := opt.apply(&c); err != nil {
			return c, err
		}
	}
	return c, nil
}

// WithName names a transactor, for [Lookup], errors and diagnostics. No two in a
// system have the same name at once.
func WithName(name string) Option {
	return Option{func(c *config) error {
		c.name = name
		return nil
	}}
}

// WithConcurrency lets a service run up to n handlers at once, in place of one.
// Messages from [Service.Send] are still handled one after another.
func WithConcurrency(n int) Option {
	return Option{func(c *config) error {
		c.turns = n
		return atLeastOne("concurrency", n)
	}}
}

// WithCapacity makes Send and Post wait, and TrySend and TryPost refuse, while n
// messages are waiting. A service counts only those whose senders have committed,
// since it can make no room among the others.
func WithCapacity(n int) Option {
	return Option{func(c *config) error {
		c.capacity = n
		return atLeastOne("capacity", n)
	}}
}

// WithParent makes a transactor a child of parent, which must be in the same
// system. A child stops when its parent does, and finishes stopping first.
func WithParent(parent Handle) Option {
	return Option{func(c *config) (err error) {
		c.parent, err = processOf(parent)
		return err
	}}
}

// WithSupervision says what follows a crash: a body's error or panic, or a
// handler's panic. The default is the policy of the parent, if that is a
// [Supervisor]. With neither, a body stops and a service carries on.
func WithSupervision(policy Policy) Option {
	return Option{func(c *config) error {
		own := policy // check writes to it, and an Option may be shared
		c.policy = &own
		return own.check()
	}}
}

// WithCleanup has f called exactly once, when the transactor, its handlers and its
// children have all stopped. f gets what [Handle.Err] will return.
func WithCleanup(f func(error)) Option {
	return Option{func(c *config) error {
		if c.cleanup = f; f == nil {
			return errNilFunc
		}
		return nil
	}}
}

// WithRestartHook has f called at each restart, after the back-off and before the
// body runs or the service takes work again. A service resets its state here: no
// handler has a turn meanwhile, so f must not call the service.
func WithRestartHook(f func()) Option {
	return Option{func(c *config) error {
		if c.onRestart = f; f == nil {
			return errNilFunc
		}
		return nil
	}}
}

func atLeastOne(what string, n int) error {
	if n < 1 {
		return stm.Misuse(fmt.Sprintf("transactor: the %s must be at least 1, not %d", what, n))
	}
	return nil
}
