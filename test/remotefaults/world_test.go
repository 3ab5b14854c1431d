//go:build linux || darwin

package remotefaults

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/internal/testkit/proxy"
	"github.com/transactors/transactors/transactor/remote"
)

const (
	lease    = time.Second
	settling = 10 * time.Second // from the end of a fault until nothing is left of it
	poll     = 10 * time.Millisecond
)

// member is a node's process, which reaches NATS through a proxy of its own.
type member struct {
	*process
	config NodeConfig
	proxy  *proxy.Proxy
	loaded bool
}

// setup is how a world differs from the usual.
type setup struct {
	cluster  *cluster
	boosted  bool
	database string // the second bank's
	failover bool   // nodes know every server
	relayed  bool   // nodes leave the last server to a relay
}

// world is a namespace with two banks and two other nodes. The load is coordinated by the teller
// and by the banks themselves. The payer runs only what a test tells it to, so that its traffic
// can spring traps.
type world struct {
	setup
	t             *testing.T
	ctx           context.Context
	namespace     string
	conn          *nats.Conn
	bucket        jetstream.Stream
	banks         [banks]*member
	teller, payer *member
	payerID       string
	results       []result
}

var worlds atomic.Int64

// newWorld returns once the load is running.
func newWorld(t *testing.T, s setup) *world {
	if s.cluster == nil {
		s.cluster = shared
	}
	require.NoError(t, s.cluster.ready())
	w := &world{setup: s, t: t, ctx: testkit.Context(t), namespace: fmt.Sprint("world", worlds.Add(1))}
	w.openBucket()
	w.banks[0], w.banks[1] = w.newMember(0, bankName(0)), w.newMember(1, bankName(1))
	w.teller, w.payer = w.newMember(2, "teller"), w.newMember(3, "payer")
	w.banks[1].config.Database = s.database
	w.start(w.members()...)
	owner, err := w.bucket.GetLastMsgForSubject(w.ctx, w.key("n."+base64.RawURLEncoding.EncodeToString([]byte("payer"))))
	require.NoError(t, err)
	w.payerID = strings.TrimPrefix(strings.Fields(string(owner.Data))[0], w.namespace+".node.")

	w.load(w.teller, 2)
	w.load(w.banks[0], 1)
	if s.database == "" { // or it will be killed, and what it was told with it
		w.load(w.banks[1], 1)
	}
	w.progresses(2)
	return w
}

func (w *world) openBucket() {
	last := len(w.cluster.addrs) - 1
	url := strings.Join(append([]string{w.cluster.addrs[last]}, w.cluster.addrs[:last]...), ",")
	var err error
	w.conn, err = nats.Connect(url, nats.DontRandomize(), nats.ReconnectWait(poll))
	require.NoError(w.t, err)
	w.t.Cleanup(w.conn.Close)
	maker, err := remote.Join(w.ctx, w.conn, remote.WithNamespace(w.namespace), remote.WithLease(lease))
	require.NoError(w.t, err)
	require.NoError(w.t, maker.Close(w.ctx))
	js, err := jetstream.New(w.conn)
	require.NoError(w.t, err)
	w.bucket, err = js.Stream(w.ctx, "KV_"+w.namespace)
	require.NoError(w.t, err)
	require.Equal(w.t, servers, w.bucket.CachedInfo().Config.Replicas)
}

func (w *world) key(key string) string { return "$KV." + w.namespace + "." + key }

func (w *world) members() []*member { return []*member{w.banks[0], w.banks[1], w.teller, w.payer} }

func (w *world) newMember(i int, name string) *member {
	addrs := w.cluster.addrs
	if w.relayed {
		addrs = addrs[:servers-1]
	}
	p := proxy.Start(w.t, addrs[i%len(addrs)])
	m := &member{proxy: p, config: NodeConfig{Name: name, URL: p.Addr, Namespace: w.namespace, Boosted: w.boosted}}
	if w.failover {
		m.config.URL += "," + strings.Join(addrs, ",")
	}
	return m
}

// start gives each member a new process.
func (w *world) start(members ...*member) {
	for _, m := range members {
		p, err := spawn()
		require.NoError(w.t, err)
		m.process = p
		w.t.Cleanup(func() { assert.NoError(w.t, p.stop(), m.config.Name) })
	}
	require.NoError(w.t, errors.Join(testkit.All(len(members), func(i int) error {
		return members[i].call("Node.Start", members[i].config, nil)
	})...))
	for _, m := range members {
		ask[None](w.t, m.process, "Node.LookUp", None{})
	}
}

func (w *world) load(m *member, workers int) {
	ask[None](w.t, m.process, "Node.Load", workers)
	m.loaded = true
}

func (w *world) status(m *member) Status { return ask[Status](w.t, m.process, "Node.Status", None{}) }

// widen sets the load on the payer's accounts too.
func (w *world) widen(members ...*member) {
	for _, m := range members {
		ask[None](w.t, m.process, "Node.Widen", None{})
	}
}

func (w *world) until(what string, deadline time.Time, done func() bool) {
	w.t.Helper()
	for !done() {
		require.False(w.t, time.Now().After(deadline), "still waiting for %s", what)
		time.Sleep(poll)
	}
}

// progresses waits until each node's load has committed n more writes.
func (w *world) progresses(n int) {
	w.t.Helper()
	want, deadline := map[*member]int{}, time.Now().Add(hang)
	for _, m := range w.members() {
		if m.loaded {
			want[m] = w.status(m).Commits + n
		}
	}
	for m, commits := range want {
		w.until("commits by "+m.config.Name, deadline, func() bool { return w.status(m).Commits >= commits })
	}
}

// begin starts a transaction, and returns a function that waits for its result. If the process
// is killed first, that is in doubt.
func (w *world) begin(m *member, o Order) (wait func() result) {
	var ran Ran
	p := m.process
	called := testkit.Go(func() error { return p.call("Node.Run", o, &ran) })
	return sync.OnceValue(func() result {
		if err := called(); err != nil {
			assert.True(w.t, p.killed.Load(), "%s: %v", o.ID, err)
			ran.Result = result{Record: record{ID: o.ID}, Outcome: inDoubt}
		}
		w.results = append(w.results, ran.Result)
		return ran.Result
	})
}

// decision returns what the bucket says of the payer's transaction, or "".
func (w *world) decision() string {
	w.t.Helper()
	m, err := w.bucket.GetLastMsgForSubject(w.ctx, w.key("d."+w.payerID+".>"))
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return ""
	}
	require.NoError(w.t, err)
	return string(m.Data)
}

// settles is called when the fault has ended. It checks that the load goes on, stops it, and
// checks all that must hold after any fault.
func (w *world) settles() history {
	t := w.t
	t.Helper()
	deadline := time.Now().Add(settling)
	var living []*member
	for _, m := range w.members() {
		if !m.killed.Load() {
			living = append(living, m)
		}
	}
	w.widen(living...)
	w.progresses(3)
	for _, m := range living {
		w.results = append(w.results, ask[Report](t, m.process, "Node.Unload", None{}).Results...)
	}
	noBranches := func() {
		for _, m := range living {
			w.until("the branches on "+m.config.Name, deadline, func() bool { return w.status(m).Branches == 0 })
		}
	}
	noBranches()
	audit := w.begin(w.teller, Order{ID: "audit", Kind: "audit"})()
	require.Equal(t, acknowledged, audit.Outcome, audit.Error)
	require.Len(t, audit.Record.Writes, accounts)
	noBranches()
	require.False(t, time.Now().After(deadline), "locks outlived the fault by more than %v", settling)

	h := history{ask[Report](t, w.teller.process, "Node.Dump", None{}).Accounts, w.results}
	require.NoError(t, h.check())
	counts := map[outcome]int{}
	for _, r := range h.results {
		counts[r.Outcome]++
		if r.Error != "" && r.Error != errFunds.Error() {
			require.Contains(t, r.Error, remote.ErrUnavailable.Error(), "the only error that a fault may cause")
		}
	}
	t.Log(counts)
	return h
}
