package stm_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/stm"
)

func TestErrorOrPanicOfADoomedAttemptIsDiscarded(t *testing.T) {
	for _, fail := range []func() error{func() error { return errResource }, func() error { panic(42) }} {
		attempts := 0
		require.NoError(t, stm.Run(t.Context(), func(tx *stm.Tx) error {
			if attempts++; attempts > 1 {
				return nil
			}
			tx.Doom(observe.Dependency, false)
			return fail()
		}))
		assert.Equal(t, 2, attempts)
	}
}
