package mailbox

import (
	"fmt"

	"github.com/transactors/transactors/internal/stm"
)

// Option configures a mailbox.
type Option struct{ apply func(*config) }

type config struct {
	name     string
	capacity int
}

// WithName names the mailbox in diagnostics.
func WithName(name string) Option { return Option{func(c *config) { c.name = name }} }

// WithCapacity makes senders wait while n messages are waiting. It panics if n is
// below 1.
//
// A receive frees its slot at once and not at its commit, so that one transaction
// can take more than fit. Messages that are put back may therefore exceed n.
func WithCapacity(n int) Option {
	if n < 1 {
		panic(stm.Misuse(fmt.Sprintf("mailbox: the capacity must be at least 1, not %d", n)))
	}
	return Option{func(c *config) { c.capacity = n }}
}
