package tl2

import (
	"context"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/stm"
)

// WithName returns a context whose transactions go by name in diagnostics. A
// transactor's context has its name already. WithName panics if ctx is nil.
func WithName(ctx context.Context, name string) context.Context {
	if ctx == nil {
		panic(stm.ErrNilContext)
	}
	return observe.WithName(ctx, name)
}
