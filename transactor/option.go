package transactor

import (
	"fmt"
	"log/slog"

	"github.com/transactors/transactors/internal/stm"
)

// SystemOption configures a [System].
type SystemOption struct{ apply func(*System) }

// WithLogger sets where a system reports dead letters and transactors that fail.
// The default is [slog.Default].
func WithLogger(logger *slog.Logger) SystemOption {
	return SystemOption{func(s *System) { s.logger = logger }}
}

// Option configures a transactor or a service.
type Option struct{ apply func(*config) error }

type config struct {
	name  string
	turns int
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

// WithName names a transactor in errors and diagnostics.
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

func atLeastOne(what string, n int) error {
	if n < 1 {
		return stm.Misuse(fmt.Sprintf("transactor: the %s must be at least 1, not %d", what, n))
	}
	return nil
}
