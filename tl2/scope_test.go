package tl2_test

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
)

func TestRolledBackScopeLeavesNoWriteOrHandler(t *testing.T) {
	for name, scope := range map[string]func(tx *tl2.Tx, work func()){
		"error": func(tx *tl2.Tx, work func()) {
			assert.Equal(t, errRefused, tx.Nested(func(*tl2.Tx) error { work(); return errRefused }))
		},
		"panic": func(tx *tl2.Tx, work func()) {
			assert.PanicsWithValue(t, 42, func() { _ = tx.Nested(func(*tl2.Tx) error { work(); panic(42) }) })
		},
		"Retry": func(tx *tl2.Tx, work func()) {
			assert.Equal(t, errRefused, tx.OrElse(
				func(*tl2.Tx) error { work(); return tx.OrElse() },
				func(*tl2.Tx) error { return errRefused },
				func(*tl2.Tx) error { panic("an error does not move on") }))
		},
	} {
		var old, fresh tl2.Var[int]
		var log journal
		require.NoError(t, run(t, func(tx *tl2.Tx) error {
			old.Set(tx, 1)
			scope(tx, func() { old.Set(tx, 2); fresh.Set(tx, 2); log.everyPhase(tx) })
			log.note("body")()
			return nil
		}))
		assert.Equal(t, journal{"BeforeAbort", "body"}, log, name)
		assert.Equal(t, []int{1, 0}, []int{old.Load(), fresh.Load()}, name)
	}
}

func TestReadsOfARolledBackScopeAreValidated(t *testing.T) {
	var in, out tl2.Var[int]
	change := sync.OnceFunc(func() { in.Store(1) })
	require.NoError(t, run(t, func(tx *tl2.Tx) error {
		seen := 0
		_ = tx.Nested(func(*tl2.Tx) error { seen = in.Get(tx); return errRefused })
		change()
		out.Set(tx, seen)
		return nil
	}))
	assert.Equal(t, 1, out.Load())
}

func TestRandomScopesMatchAModelAtEveryWriteSetSize(t *testing.T) {
	for _, size := range []int{3, 16, 17, 40, 6000} {
		for seed := range uint64(1 + 600/size) {
			vars, model := make([]tl2.Var[int], size), make([]int, size)
			random := rand.New(rand.NewPCG(seed, 0))
			var fill func(tx *tl2.Tx, depth int)
			fill = func(tx *tl2.Tx, depth int) {
				for range 3 {
					for range random.IntN(size/3 + 2) {
						at := random.IntN(size)
						model[at] = random.Int()
						vars[at].Set(tx, model[at])
					}
					if depth == 0 {
						continue
					}
					before, fail := slices.Clone(model), []error{nil, errRefused}[random.IntN(2)]
					if tx.Nested(func(*tl2.Tx) error { fill(tx, depth-1); return fail }) != nil {
						model = before
					}
					for at := range vars {
						if got := vars[at].Get(tx); got != model[at] {
							require.Equal(t, model[at], got, "size %d, seed %d", size, seed)
						}
					}
				}
			}
			require.NoError(t, run(t, func(tx *tl2.Tx) error { fill(tx, 3); return nil }))
			for at := range vars {
				require.Equal(t, model[at], vars[at].Load())
			}
		}
	}
}
