package remote

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// A branch that only read has no commit locks, so the one after it can wait for a starving transaction.
func TestAClustersOnlyWritingBranchWaitsForAStarvingTransaction(t *testing.T) {
	for _, names := range [][2]string{{"writer", "reader"}, {"reader", "writer"}} {
		t.Run(fmt.Sprint(names), func(t *testing.T) {
			w := newWorld(t)
			here, there := w.node(), w.node()
			var v tl2.Var[int]
			expose(w, there, "writer", func(tx *tl2.Tx, _ int) (int, error) { v.Set(tx, v.Get(tx)+1); return 0, nil })
			expose(w, there, "reader", func(*tl2.Tx, int) (int, error) { return 0, nil })
			first, second := w.lookup(here, names[0]), w.lookup(here, names[1])
			clerk, err := transactor.Serve(w.system, second.Call)
			require.NoError(t, err)

			held, hold := signal()
			starving := testkit.Go(func() error {
				return w.atomically(func(tx *tl2.Tx) error {
					if engine := (*stm.Tx)(tx); engine.Losses() < 30 {
						engine.Unwind(stm.Lost())
					}
					v.Get(tx)
					hold()
					time.Sleep(300 * time.Millisecond)
					return nil
				})
			})
			<-held
			err = w.atomically(func(tx *tl2.Tx) error {
				_, callErr := first.Call(tx, 0)
				_, requestErr := clerk.Request(tx, 0).Wait(tx)
				return errors.Join(callErr, requestErr)
			})
			require.NoError(t, errors.Join(err, starving()))
			w.settle()
			require.Equal(t, 1, v.Load())
		})
	}
}
