package admin

import (
	"context"
	"io"

	"github.com/transactors/transactors/cmd/txstore/internal/dumpfile"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable/cobtree"
)

type dumpCommand struct{ treeArgs }

func (c dumpCommand) run(ctx context.Context, out io.Writer) error {
	return c.view(ctx, func(tx *tl2.Tx, tree *cobtree.Tree) error {
		return dumpfile.Write(out, func(yield func(key, value []byte) bool) error { return walk(ctx, tx, tree, yield) })
	})
}
