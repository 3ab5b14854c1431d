// Package genome assembles a gene from overlapping segments, in transactions.
package genome

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/transactors/transactors/cmd/txbench/internal/crew"
	"github.com/transactors/transactors/tl2"
)

const chunk = 12

// piece is a distinct segment, and its place in a chain.
type piece struct {
	text    string
	next    *tl2.Var[*piece]
	overlap *tl2.Var[int] // with the piece before it; 0 at a chain's head
}

// Assemble joins one or more segments of one length, which were cut from a gene of
// about geneLength letters.
func Assemble(ctx context.Context, workers crew.Crew, segments []string, geneLength int) (string, error) {
	heads, err := deduplicate(ctx, workers, segments, min(geneLength, len(segments)))
	if err != nil {
		return "", err
	}
	tails := slices.Clone(heads)
	for overlap := len(segments[0]) - 1; overlap > 0 && len(heads) > 1; overlap-- {
		if err := link(ctx, workers, heads, tails, overlap); err != nil {
			return "", err
		}
		heads = slices.DeleteFunc(heads, func(p *piece) bool { return p.overlap.Load() > 0 })
		tails = slices.DeleteFunc(tails, func(p *piece) bool { return p.next.Load() != nil })
	}
	if len(heads) != 1 {
		return "", fmt.Errorf("the segments form %d chains, not one", len(heads))
	}
	var gene strings.Builder
	for p := heads[0]; p != nil; p = p.next.Load() {
		gene.WriteString(p.text[p.overlap.Load():])
	}
	return gene.String(), nil
}

func deduplicate(ctx context.Context, workers crew.Crew, segments []string, buckets int) ([]*piece, error) {
	set := newTable[struct{}](buckets)
	if err := inDozens(ctx, workers, segments, func(tx *tl2.Tx, s string) { set.add(tx, s, struct{}{}) }); err != nil {
		return nil, err
	}
	var pieces []*piece
	for _, text := range set.keys() {
		pieces = append(pieces, &piece{text, tl2.NewVar[*piece](nil), tl2.NewVar(0)})
	}
	return pieces, nil
}

// link indexes the heads' prefixes, then joins each tail to the head that it overlaps.
func link(ctx context.Context, workers crew.Crew, heads, tails []*piece, overlap int) error {
	index := newTable[*piece](len(heads))
	if err := inDozens(ctx, workers, heads, func(tx *tl2.Tx, p *piece) { index.add(tx, p.text[:overlap], p) }); err != nil {
		return err
	}
	return workers.Each(ctx, len(tails), chunk, func(ctx context.Context, from, to int) error {
		for _, tail := range tails[from:to] {
			if err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				head, found := index.get(tx, tail.text[len(tail.text)-overlap:])
				if found && head != tail && head.overlap.Get(tx) == 0 {
					head.overlap.Set(tx, overlap)
					tail.next.Set(tx, head)
				}
				return nil
			}); err != nil {
				return err
			}
		}
		return nil
	})
}

// inDozens calls do for each item, with one transaction for each chunk.
func inDozens[T any](ctx context.Context, workers crew.Crew, items []T, do func(*tl2.Tx, T)) error {
	return workers.Each(ctx, len(items), chunk, func(ctx context.Context, from, to int) error {
		return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			for _, item := range items[from:to] {
				do(tx, item)
			}
			return nil
		})
	})
}
