package diagnose

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/barrier"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestEverythingIsCountedOnceAndOnlyUntilClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		system := newSystem(t)
		c := NewCollector(system)
		defer c.Close()
		b, err := barrier.New(system, 2, transactor.WithName("gate"))
		require.NoError(t, err)
		begin(t, "ann", b.Await)
		begin(t, "bob", b.Await)
		idle, err := transactor.Spawn(system, func(ctx context.Context, _ *mailbox.Mailbox[int]) error {
			<-ctx.Done()
			return nil
		}, transactor.WithName("idle"))
		require.NoError(t, err)
		begin(t, "", func(tx *tl2.Tx) error { return idle.Send(tx, 1) })
		begin(t, "", func(*tl2.Tx) error { return io.EOF })
		hot := tl2.NewNamedVar("hot", 0)
		begin(t, "", func(tx *tl2.Tx) error {
			n := hot.Get(tx)
			if n == 0 {
				hot.Store(1)
			}
			hot.Set(tx, n+1)
			return nil
		})
		c.Close()
		begin(t, "", func(*tl2.Tx) error { return nil })
		assert.Equal(t, Stats{
			Commits: 5, Aborts: map[string]uint64{"conflict": 1, "error": 1}, Clusters: map[int]uint64{4: 1},
			Mailboxes: map[string]int{"gate": 0, "idle": 1}, Contended: []Contention{{"hot", 1}},
		}, c.Stats())
		var log strings.Builder
		slog.New(slog.NewTextHandler(&log, nil)).Info("counts", "tx", c)
		assert.Contains(t, log.String(),
			"tx.commits=5 tx.aborts.conflict=1 tx.aborts.error=1 tx.clusters.4=1 tx.mailboxes.idle=1 tx.contended.hot=1\n")
	})
}

func TestAVariableThatTurnsHotLateIsFoundInBoundedMemory(t *testing.T) {
	var r ranking
	for i := range 10_000 {
		r.add(fmt.Sprint(i))
		if i >= 9000 {
			r.add("hot")
		}
		require.LessOrEqual(t, len(r.counts), tracked)
	}
	top := r.top()
	assert.LessOrEqual(t, len(top), reported)
	assert.Equal(t, "hot", top[0].Variable)
	assert.LessOrEqual(t, top[0].Conflicts, uint64(1000))
	assert.GreaterOrEqual(t, top[0].Conflicts, uint64(1000-11_000/tracked))
}
