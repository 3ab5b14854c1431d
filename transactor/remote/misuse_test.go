package remote

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/cluster"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func TestABadMessageGetsAnErrorReply(t *testing.T) {
	b := newBank(t)
	conn := b.conn()
	for i, c := range []struct{ sent, want string }{
		{``, "malformed"},
		{`not json`, "malformed"},
		{`[1]`, "malformed"},
		{`{"v":1,"kind":"call"}`, "no branch"},
		{`{"v":1,"kind":"call","branch":"` + strings.Repeat("x", 900_000) + `"}`, "malformed"},
		{`{"v":1,"kind":"call","branch":"#","seq":-1}`, "negative"},
		{`{"v":2,"kind":{"new":true}}`, "version 2"},
		{`{"v":1,"kind":"dance","branch":"#"}`, `unknown kind of message "dance"`},
		{`{"v":1,"kind":"call","branch":"#","seq":1,"service":"ann"}` + "\n{", "cannot decode the request"},
	} {
		sent := strings.ReplaceAll(c.sent, "#", fmt.Sprint(i))
		msg, err := conn.RequestWithContext(b.ctx, b.east.subject, []byte(sent))
		require.NoError(t, err)
		require.Contains(t, strings.ReplaceAll(string(msg.Data), `\"`, `"`), c.want)
		b.teller.tell(b.east.subject, message{Kind: kindAbort, Branch: fmt.Sprint(i)})
	}
	require.NoError(t, b.pay(10))
	b.requireBalances(90, 10)
}

func TestRequestsInAnyOrderChangeNothing(t *testing.T) {
	b := newBank(t, shortLease)
	kinds := []kind{kindCall, kindResume, kindCheck, kindWatch, kindLock, kindVote, kindCommit, kindAbort, kindAlive, kindUndo, kindPing, kindOK}
	for _, second := range kinds {
		for _, third := range kinds {
			id := string(second + third)
			for i, k := range []kind{kindCall, second, third} {
				b.teller.ask(b.east.subject, message{Kind: k, Branch: id, Seq: i + 1, Opening: b.east.serial.Load(), Service: "ann", Undo: i / 2 * 9, payload: []byte("1")}.encode())
				b.until("it has been dealt with", func() bool { return dealtWith(b.east, id, k, i+1) })
			}
		}
	}
	require.NoError(t, b.pay(10))
	b.requireBalances(90, 10)
}

// dealtWith reports whether a branch has ended, has answered request seq, or never will.
func dealtWith(n *Node, id string, k kind, seq int) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	b := n.branches[id]
	if b == nil {
		return seq > 1 || n.ended[0][id].Kind != "" || n.ended[1][id].Kind != ""
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.request.Seq == seq && b.inbox.reply != nil || k == kindWatch || k == kindAlive || k == kindUndo || k == kindPing || k == kindOK || seq == 3
}

func TestABranchThatIsUnknownVotesNo(t *testing.T) {
	b := newBank(t)
	msg, err := b.conn().RequestWithContext(b.ctx, b.east.subject, message{Kind: kindVote, Branch: "unknown", Seq: 3}.encode())
	require.NoError(t, err)
	reply, err := decodeMessage(msg.Data)
	require.NoError(t, err)
	require.Equal(t, kindGone, reply.Kind)
}

func TestWhatCannotTravelIsAnErrorAndIsUndone(t *testing.T) {
	b := newBank(t)
	expose(b.world, b.west, "repeat", func(tx *tl2.Tx, n int) (string, error) {
		b.bobHas.Set(tx, 1)
		return strings.Repeat("x", n), nil
	})
	require.NoError(t, b.atomically(func(tx *tl2.Tx) error {
		_, err := lookup[string, string](b.world, b.teller, "repeat").Call(tx, strings.Repeat("x", 1<<20))
		require.ErrorContains(t, err, "the request has 1048578 bytes")
		_, err = lookup[int, string](b.world, b.teller, "repeat").Call(tx, 1<<20)
		require.ErrorContains(t, err, "the response has 1048578 bytes")
		_, err = lookup[func(), string](b.world, b.teller, "repeat").Call(tx, func() {})
		require.ErrorContains(t, err, "cannot encode a request")
		_, err = lookup[int, int](b.world, b.teller, "repeat").Call(tx, 1)
		require.ErrorContains(t, err, "cannot decode the response")
		_, err = b.ann.Call(tx, 1)
		return err
	}))
	b.requireBalances(101, 0)
}

func TestOpenBranchesAreCapped(t *testing.T) {
	b := newBank(t, WithMaxBranches(1))
	require.NoError(t, b.atomically(func(tx *tl2.Tx) error {
		err := move(tx, b.ann, b.bob, 10)
		_, refused := b.ann.Ask(b.ctx, 1)
		require.ErrorIs(t, refused, ErrUnavailable)
		require.ErrorContains(t, refused, "its limit")
		return err
	}))
	b.requireBalances(90, 10)
}

func TestABranchCannotDependOnATentativeMessage(t *testing.T) {
	b := newBank(t)
	helper := echo(b.world)
	expose(b.world, b.west, "delegate", func(tx *tl2.Tx, n int) (int, error) { return helper.Request(tx, n).Wait(tx) })
	_, err := b.lookup(b.teller, "delegate").Ask(b.ctx, 1)
	require.ErrorContains(t, err, "cannot depend on a tentative message")
}

func TestMembersOfAClusterThatConflictOnAnotherNodeAreTold(t *testing.T) {
	b := newBank(t, shortLease)
	clerk, err := transactor.Serve(b.system, b.bob.Call)
	require.NoError(t, err)
	require.ErrorIs(t, b.atomically(func(tx *tl2.Tx) error {
		_, callErr := b.bob.Call(tx, 1)
		_, requestErr := clerk.Request(tx, 1).Wait(tx)
		return errors.Join(callErr, requestErr)
	}), cluster.ErrConflict)
	b.requireBalances(100, 0)
}

func TestBadArgumentsAreNamed(t *testing.T) {
	b := newBank(t)
	for want, opt := range map[string]Option{
		"namespace": WithNamespace("a.b"), "lease": WithLease(time.Millisecond), "branches": WithMaxBranches(0),
		"from 1 to 5": WithReplicas(6), "codec": WithCodec(nil), "error is nil": WithErrors(nil),
	} {
		_, err := Connect(b.ctx, b.url, opt)
		require.ErrorContains(t, err, want)
	}
	_, err := Connect(b.ctx, b.url, WithNamespace("big"), WithReplicas(3))
	require.ErrorContains(t, err, "replicas")
	_, err = Connect(b.ctx, "")
	require.ErrorContains(t, err, "URL is empty")
	_, err = Join(b.ctx, nil)
	require.ErrorContains(t, err, "connection is nil")
	_, err = Shard[int, int](nil)
	require.ErrorContains(t, err, "key function")
	_, err = Lookup[int, int](b.ctx, b.teller, "")
	require.ErrorContains(t, err, "1 to 255 bytes")
	require.ErrorContains(t, Expose(b.ctx, b.teller, "\xff", b.ann), "not UTF-8")
	require.ErrorContains(t, Expose(b.ctx, b.teller, "x", (*transactor.Service[int, int])(nil)), "service is nil")
	for _, n := range []*Node{nil, {}} {
		require.ErrorIs(t, Expose(b.ctx, n, "x", b.ann), errNilNode)
		require.ErrorIs(t, n.Close(b.ctx), errNilNode)
		require.Zero(t, n.Branches())
	}
	require.ErrorIs(t, b.atomically(func(tx *tl2.Tx) error { return move(tx, b.ann, b.lookup(b.east, "bob"), 1) }), errTwoNodes)
	_, err = b.ann.Call(nil, 1)
	require.ErrorContains(t, err, "nil")
	require.ErrorContains(t, b.ann.Send(nil, 1), "nil")

	require.NoError(t, b.teller.Close(b.ctx))
	require.ErrorIs(t, b.pay(1), ErrClosed)
	b.requireBalances(100, 0)
}

func TestABucketThatCouldForgetIsRefused(t *testing.T) {
	w := newWorld(t)
	js, err := jetstream.New(w.conn())
	require.NoError(t, err)
	for _, c := range []jetstream.KeyValueConfig{{Bucket: "ttl", TTL: time.Hour}, {Bucket: "memory", Storage: jetstream.MemoryStorage}} {
		_, err = js.CreateKeyValue(w.ctx, c)
		require.NoError(t, err)
		_, err = Connect(w.ctx, w.url, WithNamespace(c.Bucket))
		require.ErrorContains(t, err, "could forget")
	}
}

func TestJoinLeavesTheConnectionOpen(t *testing.T) {
	b := newBank(t)
	conn := b.conn()
	n, err := Join(b.ctx, conn)
	require.NoError(t, err)
	_, err = b.lookup(n, "ann").Ask(b.ctx, 1)
	require.NoError(t, err)
	require.NoError(t, n.Close(b.ctx))
	require.Equal(t, nats.CONNECTED, conn.Status())
	b.requireBalances(101, 0)

	ctx, cancel := context.WithCancel(b.ctx)
	cancel()
	_, err = Join(ctx, conn)
	require.ErrorIs(t, err, context.Canceled)
}
