package admin

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/transactors/transactors/cmd/txstore/internal/dumpfile"
	"github.com/transactors/transactors/tl2/durable/cobtree"
)

type loadCommand struct {
	treeArgs
	File verbatim `arg:"" help:"Lines of \"key\" \"value\", as dump prints them; - is standard input."`
}

// run parses the whole file first: a load is many transactions, and cannot be undone.
func (c loadCommand) run(ctx context.Context, out io.Writer) error {
	data, err := c.read(ctx)
	if err != nil {
		return fmt.Errorf("%w; nothing was loaded", err)
	}
	entries, err := dumpfile.Parse(data)
	if err != nil {
		return fmt.Errorf("%s: %w; nothing was loaded", c.File, err)
	}
	loaded, all := 0, count(len(entries), "entry", "entries")
	err = c.edit(ctx, func(tree *cobtree.Tree) (err error) {
		loaded, err = tree.BulkLoad(ctx, func(yield func(key, value []byte) bool) {
			for _, e := range entries {
				if !yield([]byte(e.Key), []byte(e.Value)) {
					return
				}
			}
		})
		return err
	})
	if err != nil {
		return fmt.Errorf("%w; loaded %d of %s, in key order", err, loaded, all)
	}
	_, err = fmt.Fprintln(out, "loaded", all)
	return err
}

// read gives up when ctx ends. A read of a pipe cannot be stopped, so it is left to
// end with the process.
func (c loadCommand) read(ctx context.Context) ([]byte, error) {
	var data []byte
	done := make(chan error, 1)
	go func() {
		var err error
		if c.File == "-" {
			data, err = io.ReadAll(os.Stdin)
		} else {
			data, err = os.ReadFile(string(c.File))
		}
		done <- err
	}()
	select {
	case err := <-done:
		return data, err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}
