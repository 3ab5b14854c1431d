package cells

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// walk appends the seqs under c in order, and checks links and weights.
func walk(t *testing.T, c, parent *cell[int], seqs []uint64) []uint64 {
	if c == nil {
		return seqs
	}
	if c.parent != parent || parent != nil && weight(c.seq) > weight(parent.seq) {
		t.Fatalf("cell %d hangs in the wrong place", c.seq)
	}
	return walk(t, c.right, c, append(walk(t, c.left, c, seqs), c.seq))
}

func TestTreeAgreesWithASortedSlice(t *testing.T) {
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 0))
		cells := make([]cell[int], 1+seed)
		var tr tree[int]
		var model []uint64
		at := func(i int) *cell[int] {
			if i < 0 || i >= len(model) {
				return nil
			}
			return &cells[model[i]]
		}
		for range 500 {
			seq := rng.Uint64N(1 + seed)
			cells[seq].seq = seq
			if i, found := slices.BinarySearch(model, seq); found {
				tr.remove(&cells[seq])
				model = slices.Delete(model, i, i+1)
			} else {
				tr.insert(&cells[seq])
				model = slices.Insert(model, i, seq)
			}
			require.True(t, slices.Equal(model, walk(t, tr.root, nil, nil)), "seed %d", seed)
			require.Same(t, at(0), tr.first)
			require.Same(t, at(len(model)-1), tr.last)
			probe := rng.Uint64N(2 + seed)
			i, _ := slices.BinarySearch(model, probe)
			require.Same(t, at(i), tr.from(probe))
		}
	}
}
