package admin

import (
	"context"
	"errors"
	"fmt"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/internal/pager"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
	"github.com/transactors/transactors/tl2/durable/cobtree"
)

// storeArg is the first argument of every subcommand.
type storeArg struct {
	Store verbatim `arg:"" help:"The store's directory."`
}

// open runs use on the store, and closes it.
func (a storeArg) open(ctx context.Context, options pager.Options, use func(*pager.Store) error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if a.Store == "" {
		return errors.New("the store's directory is an empty string")
	}
	s, err := pager.Open(string(a.Store), options)
	if err != nil {
		return err
	}
	err = use(s)
	if errors.Is(err, context.Canceled) && !errors.Is(err, cli.ErrInterrupted) {
		err = context.Cause(ctx)
	}
	return errors.Join(err, s.Close())
}

var existing = pager.Options{MustExist: true}

// survey returns the store's catalog and size.
func survey(ctx context.Context, s *pager.Store) (names []pager.Named, info pager.Info, err error) {
	err = s.View(ctx, func(tx *stm.Tx) error {
		t, err := s.Join(tx)
		if err != nil {
			return err
		}
		info = t.Info()
		names, err = t.Names()
		return err
	})
	return names, info, err
}

// treeArgs names a tree.
type treeArgs struct {
	storeArg
	Tree verbatim `arg:"" help:"The tree's name."`
}

// view runs body on a snapshot of the tree, which must exist.
func (a treeArgs) view(ctx context.Context, body func(*tl2.Tx, *cobtree.Tree) error) error {
	return a.open(ctx, existing, func(s *pager.Store) error {
		names, _, err := survey(ctx, s)
		if err != nil {
			return err
		}
		for _, named := range names {
			if named.Name == string(a.Tree) {
				return viewTree(ctx, s, named.Name, body)
			}
		}
		return fmt.Errorf(`there is no tree %q in %s; "txstore info" lists what it has`, a.Tree, a.Store)
	})
}

// viewTree is for a name in the catalog. Names are never removed, so it makes none.
func viewTree(ctx context.Context, s *pager.Store, name string, body func(*tl2.Tx, *cobtree.Tree) error) error {
	store := (*durable.Store)(s)
	tree, err := cobtree.Open(ctx, store, name)
	if err != nil {
		return err
	}
	return store.View(ctx, func(tx *tl2.Tx) error { return body(tx, tree) })
}

// edit runs use on the tree, making it and the store if need be.
func (a treeArgs) edit(ctx context.Context, use func(*cobtree.Tree) error) error {
	if a.Tree == "" {
		return errors.New("the tree's name is an empty string")
	}
	return a.open(ctx, pager.Options{}, func(s *pager.Store) error {
		tree, err := cobtree.Open(ctx, (*durable.Store)(s), string(a.Tree))
		if err != nil {
			return err
		}
		return use(tree)
	})
}

// walk yields every entry, unless ctx ends first.
func walk(ctx context.Context, tx *tl2.Tx, tree *cobtree.Tree, yield func(key, value []byte) bool) error {
	err := tree.Range(tx, nil, nil, func(key, value []byte) bool { return ctx.Err() == nil && yield(key, value) })
	if err != nil {
		return err
	}
	return context.Cause(ctx)
}
