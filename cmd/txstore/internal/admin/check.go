package admin

import (
	"context"
	"fmt"
	"io"

	"github.com/transactors/transactors/internal/pager"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable/cobtree"
)

type checkCommand struct{ storeArg }

func (c checkCommand) run(ctx context.Context, out io.Writer) error {
	trees := 0
	err := c.open(ctx, existing, func(s *pager.Store) error {
		if err := s.Check(ctx); err != nil {
			return err
		}
		names, _, err := survey(ctx, s)
		if err != nil {
			return err
		}
		for _, named := range names {
			if named.Kind != pager.Tree {
				continue
			}
			trees++
			err := viewTree(ctx, s, named.Name, func(tx *tl2.Tx, tree *cobtree.Tree) error { return tree.Check(tx) })
			if err != nil {
				return fmt.Errorf("tree %q: %w", named.Name, err)
			}
		}
		return nil
	})
	if err == nil {
		_, err = fmt.Fprintf(out, "ok: checked every page, and %s\n", count(trees, "tree", "trees"))
	}
	return err
}

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprint(n, " ", many)
}
