package sqltx_test

import (
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/durable"
)

const (
	manyLosses = 30 // which earn a lease that outlasts the test
	touch      = "UPDATE items SET parent = 0 WHERE id = 0"
)

// lose ends the attempt, until the transaction has lost so many.
func lose(tx *tl2.Tx, losses int) {
	if engine := (*stm.Tx)(tx); engine.Losses() < losses {
		engine.Unwind(stm.Lost())
	}
}

// A starving transaction has priority over a variable, and needs the connection or the row
// of one that wants to write it. If that one waited, so would both, and the wrong one would win.
func TestACommitGivesUpTheDatabaseToAStarvingTransaction(t *testing.T) {
	for _, connections := range []int{1, 4} {
		for _, clustered := range []bool{false, true} {
			t.Run(fmt.Sprintf("%d connections, clustered %t", connections, clustered), func(t *testing.T) {
				onBoth(t, func(w *world) {
					w.pool.SetMaxOpenConns(connections)
					require.NoError(w, w.run(w.adding(0)))
					var total tl2.Var[int]
					holding, starving := make(chan struct{}), make(chan struct{})
					hold, starve := sync.OnceFunc(func() { close(holding) }), sync.OnceFunc(func() { close(starving) })
					write := func(tx *tl2.Tx, _ int) error {
						total.Set(tx, total.Get(tx)+1)
						err := w.exec(tx, touch)
						hold()
						<-starving
						return err
					}
					service := w.serve(write)
					writer := testkit.Go(func() error {
						return w.run(func(tx *tl2.Tx) error {
							if !clustered {
								return write(tx, 0)
							}
							_, err := service.Request(tx, 0).Wait(tx)
							return err
						})
					})
					<-holding
					err := w.run(func(tx *tl2.Tx) error {
						lose(tx, manyLosses)
						total.Set(tx, total.Get(tx)+10)
						starve()
						return w.exec(tx, touch)
					})
					require.NoError(w, errors.Join(err, writer()))
					assert.Equal(w, 11, total.Load())
					w.holds(0)
				})
			})
		}
	}
}

// The same, where the priority is over a whole store. A writer that is itself starving meets it in
// its body, when it would claim one of its own.
func TestACommitGivesUpTheDatabaseToOneStarvingOnAStore(t *testing.T) {
	for _, writersLosses := range []int{0, 10} {
		t.Run(fmt.Sprint(writersLosses, " losses"), func(t *testing.T) {
			w := newWorld(t, "pgx")
			require.NoError(w, w.run(w.adding(0)))
			store, err := durable.Open(t.TempDir(), durable.WithoutSync())
			require.NoError(w, err)
			defer store.Close()
			region, err := store.Region(w.ctx, "marks")
			require.NoError(w, err)
			holding, starving := make(chan struct{}), make(chan struct{})
			hold, starve := sync.OnceFunc(func() { close(holding) }), sync.OnceFunc(func() { close(starving) })
			writer := testkit.Go(func() error {
				return w.run(func(tx *tl2.Tx) error {
					lose(tx, writersLosses)
					err := w.exec(tx, touch)
					hold()
					<-starving
					return errors.Join(err, region.WriteAt(tx, []byte{1}, 0))
				})
			})
			<-holding
			err = w.run(func(tx *tl2.Tx) error {
				lose(tx, manyLosses)
				err := region.WriteAt(tx, []byte{2}, 1)
				starve()
				return errors.Join(err, w.exec(tx, touch))
			})
			require.NoError(w, errors.Join(err, writer()))
			marks := make([]byte, 2)
			require.NoError(w, store.View(w.ctx, func(tx *tl2.Tx) error { _, err := region.ReadAt(tx, marks, 0); return err }))
			assert.Equal(w, []byte{1, 2}, marks)
			w.holds(0)
		})
	}
}
