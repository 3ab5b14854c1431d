package remote

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/workers"
)

// Node is one process's place among those that share a NATS and a namespace. It can both
// expose services and call them.
type Node struct {
	config
	id           [6]byte
	subject      string
	conn         *nats.Conn
	ownsConn     bool
	subscription *nats.Subscription
	bucket       *bucket
	decisions    decisions
	owners       sync.Map      // from a service's name to its node's subject
	refusals     sync.Map      // from a service's name to its refusal
	serial       atomic.Uint64 // numbers links and branches

	ctx    context.Context // ends when the node has stopped waiting for anything
	cancel context.CancelFunc
	work   *workers.Pool // branches and acknowledgements
	chores sync.WaitGroup
	done   chan struct{} // closed when the first Close has finished

	// mu guards the rest. Rank: before a branch's.
	mu       sync.Mutex
	closed   bool
	exposed  map[string]*exposure
	branches map[string]*branch
	links    map[string]*link
	// ended has the last reply of each branch that ended lately, the newer in the first map,
	// so that a late copy of a request opens no new one.
	ended [2]map[string]message
}

// Connect joins through a connection of its own to url, which may list several servers with
// commas between. It reconnects for as long as the node is open.
func Connect(ctx context.Context, url string, opts ...Option) (*Node, error) {
	c, err := configure(opts)
	switch {
	case err != nil:
		return nil, err
	case ctx == nil:
		return nil, stm.ErrNilContext
	case url == "":
		return nil, stm.Misuse("remote: the URL is empty")
	}
	conn, err := dial(ctx, url, append([]nats.Option{
		nats.MaxReconnects(-1), nats.ReconnectWait(c.lease / 16), nats.ReconnectJitter(c.lease/16, c.lease/16),
		nats.PingInterval(c.lease / 2), nats.IgnoreAuthErrorAbort(),
		// A write to a full socket heeds no context, and holds up every other use of the connection.
		nats.FlusherTimeout(c.lease / 2), nats.ReconnectOnFlusherError(),
	}, c.dial...))
	if err != nil {
		return nil, fmt.Errorf("remote: cannot connect to NATS: %w", err)
	}
	n, err := join(ctx, conn, c)
	if err != nil {
		conn.Close()
		return nil, err
	}
	n.ownsConn = true
	return n, nil
}

func dial(ctx context.Context, url string, opts []nats.Option) (*nats.Conn, error) {
	type dialled struct {
		conn *nats.Conn
		err  error
	}
	done := make(chan dialled)
	go func() {
		conn, err := nats.Connect(url, opts...)
		select {
		case done <- dialled{conn, err}:
		case <-ctx.Done():
			conn.Close()
		}
	}()
	select {
	case d := <-done:
		return d.conn, d.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Join is [Connect] on a connection that stays the caller's. Close the node before the connection.
// A call can overrun its context by the connection's [nats.FlusherTimeout], so set a short one.
func Join(ctx context.Context, conn *nats.Conn, opts ...Option) (*Node, error) {
	c, err := configure(opts)
	switch {
	case err != nil:
		return nil, err
	case ctx == nil:
		return nil, stm.ErrNilContext
	case conn == nil:
		return nil, stm.Misuse("remote: the connection is nil")
	}
	return join(ctx, conn, c)
}

func join(ctx context.Context, conn *nats.Conn, c config) (_ *Node, err error) {
	n := &Node{
		config: c, conn: conn, work: workers.New(), done: make(chan struct{}), exposed: map[string]*exposure{},
		branches: map[string]*branch{}, links: map[string]*link{}, ended: [2]map[string]message{{}, {}},
	}
	_, _ = rand.Read(n.id[:]) // it never fails
	n.subject = c.namespace + ".node." + hex.EncodeToString(n.id[:])
	if n.bucket, err = openBucket(ctx, conn, c); err != nil {
		return nil, err
	}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	if n.subscription, err = conn.Subscribe(n.subject, n.receive); err != nil {
		n.cancel()
		return nil, err
	}
	n.every(c.lease/8, n.tendBranches)
	n.every(c.lease*4, n.forgetBranches)
	n.every(c.lease/4, func() { n.purgeDecisions(n.ctx) })
	return n, nil
}

func (n *Node) every(period time.Duration, chore func()) {
	n.chores.Go(func() {
		for sleep(n.ctx, period) {
			chore()
		}
	})
}

// sleep reports false if ctx ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

func (n *Node) usable() error {
	if n == nil || n.cancel == nil {
		return errNilNode
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.closed {
		return ErrClosed
	}
	return nil
}

// Branches returns how many other nodes' transactions are open on this one.
func (n *Node) Branches() int {
	if n == nil {
		return 0
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	return len(n.branches)
}

// Close gives up the node's names, rolls back its branches that have not prepared, and waits for
// the outcome of those that have, and of its own commits. It does not stop the services.
//
// If ctx ends first it returns that error, and the node is as one that has died: its share of a
// commit that was under way may be lost. A second Close waits for the first.
func (n *Node) Close(ctx context.Context) error {
	if err := n.usable(); errors.Is(err, errNilNode) {
		return err
	}
	if ctx == nil {
		return stm.ErrNilContext
	}
	n.mu.Lock()
	exposed, again := n.exposed, n.closed
	n.closed, n.exposed = true, nil
	for _, b := range n.branches {
		b.expire()
	}
	n.mu.Unlock()
	if again {
		return await(ctx, n.done)
	}
	defer close(n.done)
	n.work.Close()
	err := await(ctx, n.work.Done())
	n.cancel()
	n.chores.Wait()
	for _, e := range exposed {
		e.release(ctx)
	}
	n.purgeDecisions(ctx)
	_ = n.subscription.Unsubscribe() // it fails only if the connection has gone
	if n.ownsConn {
		n.conn.Close()
	}
	return err
}

// await returns an error if ctx ends before done is closed.
func await(ctx context.Context, done <-chan struct{}) error {
	select {
	case <-done:
	case <-ctx.Done():
	}
	select {
	case <-done:
		return nil
	default:
		return ctx.Err()
	}
}

// receive runs on the subscription's one goroutine, so it must not wait.
func (n *Node) receive(msg *nats.Msg) {
	if len(msg.Data) == 0 && msg.Reply == "" {
		return // NATS's notice that nobody was listening, which may not last
	}
	m, err := decodeMessage(msg.Data)
	if err == nil {
		switch m.Kind {
		case kindCall, kindSend, kindResume, kindCheck, kindWatch, kindLock, kindVote, kindCommit, kindAbort, kindAlive, kindUndo:
			err = n.toBranch(m, msg.Reply)
		case kindResult, kindRetry, kindCallout, kindOK, kindDone, kindGone, kindFailed, kindWorking, kindPing:
			n.toLink(m, msg.Reply)
		default:
			err = fmt.Errorf("remote: unknown kind of message %.40q", m.Kind)
		}
	}
	if err != nil && msg.Reply != "" {
		n.tell(msg.Reply, message{Kind: kindFailed, Branch: m.Branch[:min(len(m.Branch), 64)], Seq: m.Seq, Error: n.faultOf(err)})
	}
}
