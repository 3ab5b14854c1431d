package remote

import (
	"context"
	"errors"
	"flag"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/internal/testkit/proxy"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
	"github.com/transactors/transactors/transactor/remote/embedded"
)

func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "6") // many mostly wait for a lease
	goleak.VerifyTestMain(m)
}

var (
	errFunds   = errors.New("insufficient funds")
	errChanged = errors.New("the caller changed its mind")
)

// shortLease is for tests that wait for one to run out.
var shortLease = WithLease(time.Second)

// world is a NATS server and nodes on it. When the test ends, none may have a branch or a link left.
type world struct {
	t      *testing.T
	ctx    context.Context
	url    string
	system *transactor.System
	nodes  []*Node
}

func newWorld(t *testing.T) *world {
	t.Helper()
	t.Parallel()
	// Not the test's context, which ends before its clean-up.
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	t.Cleanup(cancel)
	server, err := embedded.Start(ctx, t.TempDir())
	require.NoError(t, err)
	t.Cleanup(server.Close)
	w := &world{t: t, ctx: ctx, url: server.URL(), system: transactor.NewSystem(transactor.WithLogger(slog.New(slog.DiscardHandler)))}
	t.Cleanup(func() { assert.NoError(t, w.system.Shutdown(ctx)) })
	return w
}

func (w *world) node(opts ...Option) *Node { return w.nodeAt(w.url, opts...) }

func (w *world) nodeAt(url string, opts ...Option) *Node {
	w.t.Helper()
	n, err := Connect(w.ctx, url, append([]Option{WithErrors(errFunds), WithLogger(slog.New(slog.DiscardHandler))}, opts...)...)
	require.NoError(w.t, err)
	w.nodes = append(w.nodes, n)
	w.t.Cleanup(func() {
		if !w.t.Failed() {
			w.settle()
		}
		assert.NoError(w.t, n.Close(w.ctx))
	})
	return n
}

// nodeBehindProxy returns a node whose connection the test can break.
func (w *world) nodeBehindProxy(opts ...Option) (*Node, *proxy.Proxy) {
	p := proxy.Start(w.t, strings.TrimPrefix(w.url, "nats://"))
	n := w.nodeAt("nats://"+p.Addr, opts...)
	w.t.Cleanup(p.Heal)
	return n, p
}

func (w *world) until(what string, holds func() bool) {
	w.t.Helper()
	for !holds() {
		require.True(w.t, sleep(w.ctx, time.Millisecond), "never true: %s", what)
	}
}

func (w *world) settle() {
	w.t.Helper()
	for _, n := range w.nodes {
		w.until("no branch or link is left", func() bool {
			n.mu.Lock()
			defer n.mu.Unlock()
			return len(n.branches)+len(n.links) == 0
		})
	}
}

func (w *world) conn() *nats.Conn {
	conn, err := nats.Connect(w.url)
	require.NoError(w.t, err)
	w.t.Cleanup(conn.Close)
	return conn
}

// tap returns a function that counts what has been published to subjects and contains match.
func (w *world) tap(subjects string) (count func(match string) int) {
	conn := w.conn()
	subscription, err := conn.SubscribeSync(subjects)
	require.NoError(w.t, err)
	require.NoError(w.t, conn.Flush())
	var seen []string
	return func(match string) (n int) {
		require.NoError(w.t, conn.Flush())
		for pending, _, _ := subscription.Pending(); pending > 0; pending-- {
			msg, err := subscription.NextMsgWithContext(w.ctx)
			require.NoError(w.t, err)
			seen = append(seen, string(msg.Data))
		}
		for _, data := range seen {
			if strings.Contains(data, match) {
				n++
			}
		}
		return n
	}
}

func (w *world) atomically(body func(*tl2.Tx) error) error { return tl2.Atomically(w.ctx, body) }

func expose[Req, Resp any](w *world, n *Node, name string, handler func(*tl2.Tx, Req) (Resp, error)) {
	w.t.Helper()
	service, err := transactor.Serve(w.system, handler)
	require.NoError(w.t, err)
	require.NoError(w.t, Expose(w.ctx, n, name, service))
}

func lookup[Req, Resp any](w *world, n *Node, name string) transactor.Caller[Req, Resp] {
	w.t.Helper()
	caller, err := Lookup[Req, Resp](w.ctx, n, name)
	require.NoError(w.t, err)
	return caller
}

func (w *world) lookup(n *Node, name string) transactor.Caller[int, int] {
	return lookup[int, int](w, n, name)
}

// account exposes a service that adds an amount to a balance, and only reads it for 0.
func (w *world) account(n *Node, name string, opening int) *tl2.Var[int] {
	balance := tl2.NewVar(opening)
	expose(w, n, name, func(tx *tl2.Tx, amount int) (int, error) {
		after := balance.Get(tx) + amount
		if amount != 0 {
			balance.Set(tx, after)
		}
		if after < 0 {
			return 0, errFunds
		}
		return after, nil
	})
	return balance
}

// bank is ann's 100 on one node, bob's 0 on another, and a teller on a third.
type bank struct {
	*world
	east, west, teller *Node
	annHas, bobHas     *tl2.Var[int]
	ann, bob           transactor.Caller[int, int]
}

func newBank(t *testing.T, opts ...Option) *bank {
	w := newWorld(t)
	return w.bank(w.node(opts...), w.node(opts...), w.node(opts...))
}

func (w *world) bank(east, west, teller *Node) *bank {
	b := &bank{world: w, east: east, west: west, teller: teller}
	b.annHas, b.bobHas = w.account(east, "ann", 100), w.account(west, "bob", 0)
	b.ann, b.bob = w.lookup(teller, "ann"), w.lookup(teller, "bob")
	return b
}

func (b *bank) requireBalances(ann, bob int) {
	b.t.Helper()
	b.settle()
	require.Equal(b.t, [2]int{ann, bob}, [2]int{b.annHas.Load(), b.bobHas.Load()})
}

func move(tx *tl2.Tx, from, to transactor.Caller[int, int], amount int) error {
	if _, err := to.Call(tx, amount); err != nil {
		return err
	}
	_, err := from.Call(tx, -amount)
	return err
}

func (b *bank) pay(amount int) error {
	return b.atomically(func(tx *tl2.Tx) error { return move(tx, b.ann, b.bob, amount) })
}

// signal returns a channel, and a function that closes it the first time.
func signal() (<-chan struct{}, func()) {
	c := make(chan struct{})
	return c, sync.OnceFunc(func() { close(c) })
}

func noneFailed(t *testing.T, n int, work func(i int) error) {
	t.Helper()
	require.NoError(t, errors.Join(testkit.All(n, work)...))
}
