//go:build perturb

package boost

import (
	"fmt"
	"testing"

	"github.com/transactors/transactors/internal/perturb"
)

func TestKeyedStructuresMatchTheModelUnderPerturbation(t *testing.T) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			defer perturb.Enable(seed)()
			TestKeyedStructuresMatchASequentialModel(t)
		})
	}
}
