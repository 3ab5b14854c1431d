//go:build linux || darwin

package remotefaults

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit/proxy"
)

// leader returns the index of the server that leads the bucket, once one does.
func (w *world) leader() (i int) {
	w.t.Helper()
	w.until("a leader", time.Now().Add(hang), func() bool {
		ctx, cancel := context.WithTimeout(w.ctx, lease/2)
		defer cancel()
		info, err := w.bucket.Info(ctx)
		if err != nil {
			return false
		}
		i = slices.Index([]string{serverName(0), serverName(1), serverName(2)}, info.Cluster.Leader)
		return i >= 0
	})
	return i
}

func TestKilledLeaderLosesNoDecision(t *testing.T) {
	skipIfShort(t) // an election takes seconds
	t.Parallel()
	c := new(cluster)
	t.Cleanup(func() { assert.NoError(t, c.stop()) })
	w := newWorld(t, setup{cluster: c, failover: true})
	old := w.leader()
	wait := w.pay(w.payer.proxy.On(proxy.During, w.decisionWrite(), func(*proxy.Link) { c.servers[old].kill() }))
	require.NotEqual(t, old, w.leader())
	got := wait()
	h := w.settles()
	require.NotEqual(t, inDoubt, got.Outcome, got.Error)
	require.Equal(t, got.Outcome == acknowledged, h.paid())
}
