//go:build linux || darwin

package remotefaults

import (
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/require"
)

const copyHeader = "Relayed-Copy"

// relay carries every message between nodes, and while it is unruly, does so badly.
type relay struct {
	conn                  *nats.Conn
	unruly                atomic.Bool
	lost, delayed, copied atomic.Int64
	pending               sync.WaitGroup
}

func (r *relay) carry(m *nats.Msg) {
	after := func(delay time.Duration, header nats.Header) {
		send := func() {
			// It fails only once the test is over.
			_ = r.conn.PublishMsg(&nats.Msg{Subject: strings.TrimPrefix(m.Subject, diverted), Reply: m.Reply, Data: m.Data, Header: header})
		}
		if delay == 0 {
			send()
			return
		}
		r.pending.Go(func() {
			time.Sleep(delay)
			send()
		})
	}
	if !r.unruly.Load() {
		after(0, nil)
		return
	}
	switch n := rand.IntN(100); {
	case n < 3:
		r.lost.Add(1)
		return
	case n < 15: // some for long enough that the request is sent again, and overtakes them
		r.delayed.Add(1)
		after(rand.N(lease/16), nil)
	default:
		after(0, nil)
	}
	// The copy comes at once, during a later step, or after the branch has ended.
	r.copied.Add(1)
	after([]time.Duration{0, rand.N(lease / 50), rand.N(lease)}[rand.IntN(3)], nats.Header{copyHeader: {"1"}})
}

func (w *world) startRelay() *relay {
	r, subjects := &relay{conn: w.conn}, w.namespace+".node.>"
	subscription, err := w.conn.Subscribe(diverted+subjects, r.carry)
	require.NoError(w.t, err)
	require.NoError(w.t, w.conn.Flush())
	ended := make(chan None)
	subscription.SetClosedHandler(func(string) { close(ended) })
	w.t.Cleanup(func() {
		require.NoError(w.t, subscription.Unsubscribe())
		<-ended
		r.pending.Wait()
	})
	for _, s := range w.cluster.servers[:servers-1] {
		ask[None](w.t, s, "Server.Divert", subjects)
	}
	return r
}

func TestLostRepeatedAndLateMessagesChangeNothing(t *testing.T) {
	t.Parallel()
	for name, boosted := range map[string]bool{"variables": false, "abstract locks": true} {
		scenario(t, name, !boosted, func(t *testing.T) {
			w := newWorld(t, setup{relayed: true, boosted: boosted})
			r := w.startRelay()
			r.unruly.Store(true)
			w.progresses(10)
			w.until("faults of each kind", time.Now().Add(hang), func() bool { return min(r.lost.Load(), r.delayed.Load()) >= 10 })
			r.unruly.Store(false)
			for _, m := range []*member{w.banks[0], w.banks[1], w.teller} {
				require.Positive(t, w.status(m).Copies, "copies that reached %s", m.config.Name)
			}
			time.Sleep(lease) // for the last copies, which must not outlast the checks
			w.settles()
			t.Logf("lost %d, delayed %d, copied %d", r.lost.Load(), r.delayed.Load(), r.copied.Load())
		})
	}
}
