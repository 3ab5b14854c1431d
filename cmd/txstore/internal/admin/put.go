package admin

import (
	"context"
	"fmt"
	"io"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable/cobtree"
)

type putCommand struct {
	treeArgs
	Key   verbatim `arg:"" help:"The key."`
	Value verbatim `arg:"" help:"The value. Write -- first if it or the key starts with a hyphen."`
}

func (c putCommand) run(ctx context.Context, _ io.Writer) error {
	if len(c.Key) > cobtree.MaxKeySize {
		return fmt.Errorf("the key has %d bytes, and the limit is %d", len(c.Key), cobtree.MaxKeySize)
	}
	return c.edit(ctx, func(tree *cobtree.Tree) error {
		return tl2.Atomically(ctx, func(tx *tl2.Tx) error { return tree.Put(tx, []byte(c.Key), []byte(c.Value)) })
	})
}
