package admin

import (
	"context"
	"fmt"
	"io"

	"github.com/transactors/transactors/internal/pager"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
	"github.com/transactors/transactors/tl2/durable/cobtree"
)

type infoCommand struct{ storeArg }

func (c infoCommand) run(ctx context.Context, out io.Writer) error {
	return c.open(ctx, existing, func(s *pager.Store) error {
		names, info, err := survey(ctx, s)
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(out, "format: %d\ndata pages: %d\nlog bytes: %d\n", pager.Format, info.Pages, info.LogBytes)
		if err != nil {
			return err
		}
		for _, named := range names {
			measure := measureRegion
			if named.Kind == pager.Tree {
				measure = measureTree
			}
			size, err := measure(ctx, s, named.Name)
			if err != nil {
				return fmt.Errorf("%v %q: %w", named.Kind, named.Name, err)
			}
			if _, err := fmt.Fprintf(out, "%v %q: %s\n", named.Kind, named.Name, size); err != nil {
				return err
			}
		}
		return nil
	})
}

func measureTree(ctx context.Context, s *pager.Store, name string) (string, error) {
	var entries, size int64
	err := viewTree(ctx, s, name, func(tx *tl2.Tx, tree *cobtree.Tree) error {
		return walk(ctx, tx, tree, func(key, value []byte) bool {
			entries, size = entries+1, size+int64(len(key)+len(value)) //txvet:ignore a view runs once
			return true
		})
	})
	return fmt.Sprintf("entries %d, bytes %d", entries, size), err
}

func measureRegion(ctx context.Context, s *pager.Store, name string) (string, error) {
	store := (*durable.Store)(s)
	region, err := store.Region(ctx, name)
	if err != nil {
		return "", err
	}
	var size int64
	err = store.View(ctx, func(tx *tl2.Tx) (err error) {
		size, err = region.Size(tx)
		return err
	})
	return fmt.Sprintf("bytes %d", size), err
}
