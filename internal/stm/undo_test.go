package stm_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/transactors/transactors/internal/stm"
)

func TestUndoRunsNewestFirstAndOnlyForWhatIsRolledBack(t *testing.T) {
	for fail, want := range map[error][]int{nil: {3, 2}, errResource: {3, 2, 4, 1}} {
		var undone []int
		change := func(tx *stm.Tx, n int) { tx.OnUndo(func() { undone = append(undone, n) }) }
		assert.Equal(t, fail, stm.Run(t.Context(), func(tx *stm.Tx) error {
			change(tx, 1)
			_ = tx.Nested(func(*stm.Tx) error { change(tx, 2); change(tx, 3); return errResource })
			change(tx, 4)
			return fail
		}))
		assert.Equal(t, want, undone)
	}
}
