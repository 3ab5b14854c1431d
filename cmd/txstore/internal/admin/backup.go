package admin

import (
	"context"
	"fmt"
	"io"

	"github.com/transactors/transactors/internal/pager"
)

type backupCommand struct {
	storeArg
	Copy verbatim `arg:"" help:"The new store's directory, which must not exist."`
}

func (c backupCommand) run(ctx context.Context, out io.Writer) error {
	return c.open(ctx, existing, func(s *pager.Store) error {
		if err := s.Backup(ctx, string(c.Copy)); err != nil {
			return err
		}
		_, err := fmt.Fprintf(out, "copied %s to %s\n", c.Store, c.Copy)
		return err
	})
}
