package depend

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/stm"
)

// fits reports whether tx read nothing that one of earlier wrote.
func fits(earlier []*stm.Tx, tx *stm.Tx) bool {
	return !slices.ContainsFunc(earlier, func(e *stm.Tx) bool { return slices.ContainsFunc(tx.Reads(), e.Wrote) })
}

// orderable tries every order of members that starts with prefix.
func orderable(prefix, members []*stm.Tx) bool {
	return len(prefix) == len(members) || slices.ContainsFunc(members, func(tx *stm.Tx) bool {
		return !slices.Contains(prefix, tx) && fits(prefix, tx) && orderable(append(prefix, tx), members)
	})
}

func TestSerialOrderAgreesWithBruteForce(t *testing.T) {
	errDone := errors.New("done")
	outcomes := make(map[bool]int)
	for seed := range uint64(2000) {
		rng := rand.New(rand.NewPCG(seed, 0))
		n, vars := 1+rng.IntN(6), make([]stm.Var, 1+rng.IntN(5))
		// Each transaction is opened inside the last, so that all are open at once.
		var open func(members []*stm.Tx) error
		open = func(members []*stm.Tx) error {
			if len(members) < n {
				return stm.Run(t.Context(), func(tx *stm.Tx) error {
					for range rng.IntN(5) {
						if v := &vars[rng.IntN(len(vars))]; rng.IntN(2) == 0 {
							tx.Read(v)
						} else {
							tx.Write(v, stm.Pack(1))
						}
					}
					return open(append(members, tx))
				})
			}
			sorted := slices.Clone(members)
			cycle := serialOrder(sorted)
			outcomes[cycle == nil]++
			require.Equal(t, orderable(nil, members), cycle == nil, "seed %d", seed)
			for i := range members {
				require.True(t, slices.Contains(sorted, members[i]), "seed %d", seed)
				require.True(t, cycle != nil || fits(sorted[:i], sorted[i]), "seed %d", seed)
			}
			return errDone
		}
		require.ErrorIs(t, open(nil), errDone)
	}
	require.Greater(t, min(outcomes[true], outcomes[false]), 200)
}
