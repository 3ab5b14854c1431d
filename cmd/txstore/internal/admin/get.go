package admin

import (
	"context"
	"fmt"
	"io"
	"os"

	"golang.org/x/term"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable/cobtree"
)

type getCommand struct {
	treeArgs
	Key verbatim `arg:"" help:"The key."`
}

func (c getCommand) run(ctx context.Context, out io.Writer) error {
	var value []byte
	var found bool
	err := c.view(ctx, func(tx *tl2.Tx, tree *cobtree.Tree) (err error) {
		value, found, err = tree.Get(tx, []byte(c.Key))
		return err
	})
	if err != nil {
		return err
	}
	if !found {
		return fmt.Errorf("there is no key %q in tree %q", c.Key, c.Tree)
	}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		value = append(value, '\n')
	}
	_, err = out.Write(value)
	return err
}
