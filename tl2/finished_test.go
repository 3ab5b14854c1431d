//go:build race

package tl2_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/tl2"
)

func TestFinishedTransactionIsNeverReusedUnderTheRaceDetector(t *testing.T) {
	var old *tl2.Tx
	for range 20 {
		require.NoError(t, run(t, func(tx *tl2.Tx) error {
			assert.NotSame(t, old, tx)
			old = tx
			return nil
		}))
	}
}
