//go:build perturb

package perturb

import (
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func failures() (at []int) {
	for i := range 200 {
		if Point(); Fail() {
			at = append(at, i)
		}
	}
	return at
}

func TestFailuresFollowTheSeedAndStopWhenDisabled(t *testing.T) {
	total := 0
	for seed := range uint64(16) {
		require.Empty(t, failures())
		Enable(seed)
		first := failures()
		disable := Enable(seed)
		require.Equal(t, first, failures())
		disable()
		total += len(first)
	}
	require.Positive(t, total)
}
