package tl2_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
)

func TestSlowTransactionsCommitAgainstEndlessWriters(t *testing.T) {
	for name, write := range map[string]func(*tl2.Var[int]) error{
		"Store": func(v *tl2.Var[int]) error { time.Sleep(100 * time.Microsecond); v.Store(1); return nil },
		"transaction": func(v *tl2.Var[int]) error {
			time.Sleep(100 * time.Microsecond)
			return tl2.Atomically(context.Background(), func(tx *tl2.Tx) error { v.Set(tx, v.Get(tx)+1); return nil })
		},
		"slow OnPrepare": func(v *tl2.Var[int]) error {
			return tl2.Atomically(context.Background(), func(tx *tl2.Tx) error {
				v.Set(tx, 1)
				tx.OnPrepare(func() error { time.Sleep(3 * time.Millisecond); return nil })
				return nil
			})
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
				defer cancel()
				var hot, done tl2.Var[int]
				writers := testkit.Go(func() error {
					return errors.Join(testkit.All(3, func(int) (err error) {
						for ctx.Err() == nil && err == nil {
							err = write(&hot)
						}
						return err
					})...)
				})
				var attempts [3]int
				errs := testkit.All(len(attempts), func(i int) error {
					return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
						attempts[i]++
						hot.Get(tx)
						time.Sleep(10 * time.Millisecond)
						done.Set(tx, done.Get(tx)+1)
						return nil
					})
				})
				cancel()
				require.NoError(t, errors.Join(append(errs, writers())...))
				assert.Equal(t, len(attempts), done.Load())
				assert.LessOrEqual(t, slices.Max(attempts[:]), 36)
			})
		})
	}
}
