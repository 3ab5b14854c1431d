package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/transactors/transactors/transactor"
)

const shutdownLimit = 5 * time.Second

// WithSystem runs use with a new system, which it then shuts down, even if ctx has ended.
func WithSystem(ctx context.Context, use func(*transactor.System) error) error {
	system := transactor.NewSystem()
	err := use(system)
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownLimit)
	defer cancel()
	if stuck := system.Shutdown(ctx); stuck != nil {
		return errors.Join(err, fmt.Errorf("shutting down: %w", stuck))
	}
	return err
}
