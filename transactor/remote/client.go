package remote

import (
	"context"
	"fmt"
	"hash/fnv"
	"slices"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// Lookup returns the service that some node has exposed as name, or an error that wraps
// [transactor.ErrNotFound]. The result follows the name if it moves to another node.
//
// Its Call and Send are a local service's, except that requests and responses pass through the
// codec, and errors keep only their text and their registered sentinels.
func Lookup[Req, Resp any](ctx context.Context, n *Node, name string) (transactor.Caller[Req, Resp], error) {
	if err := n.usable(); err != nil {
		return nil, err
	}
	if ctx == nil {
		return nil, stm.ErrNilContext
	}
	if _, err := n.owner(ctx, name); err != nil {
		return nil, err
	}
	return client[Req, Resp]{n, name}, nil
}

type client[Req, Resp any] struct {
	node *Node
	name string
}

// invocation is a call or a send, encoded.
type invocation struct {
	service string
	oneWay  bool
	request []byte
}

func (c client[Req, Resp]) invoke(tx *stm.Tx, oneWay bool, req Req) ([]byte, error) {
	if err := c.node.usable(); err != nil {
		return nil, err
	}
	if !oneWay && observe.On() {
		observe.Emit(observe.Event{Kind: observe.Called, Who: tx.Name(), Subject: c.name, Message: req})
	}
	request, err := c.node.codec.Marshal(req)
	if err != nil {
		return nil, fmt.Errorf("remote: cannot encode a request to %q: %w", c.name, err)
	}
	if err := c.node.checkSize("request", request); err != nil {
		return nil, err
	}
	return c.node.invoke(tx, invocation{c.name, oneWay, request})
}

// Call has a scope of its own, so that an error on this side undoes the handler's work too.
func (c client[Req, Resp]) Call(tx *tl2.Tx, req Req) (Resp, error) {
	var resp, none Resp
	if err := (*stm.Tx)(tx).Usable(); err != nil {
		return none, err
	}
	err := (*stm.Tx)(tx).Nested(func(tx *stm.Tx) error {
		response, err := c.invoke(tx, false, req)
		if err != nil {
			return err
		}
		if err := c.node.codec.Unmarshal(response, &resp); err != nil {
			return fmt.Errorf("remote: cannot decode the response of %q: %w", c.name, err)
		}
		return nil
	})
	if err != nil {
		return none, err
	}
	return resp, nil
}

func (c client[Req, Resp]) Send(tx *tl2.Tx, req Req) error {
	if err := (*stm.Tx)(tx).Usable(); err != nil {
		return err
	}
	return (*stm.Tx)(tx).Nested(func(tx *stm.Tx) error {
		_, err := c.invoke(tx, true, req)
		return err
	})
}

func (c client[Req, Resp]) Ask(ctx context.Context, req Req) (Resp, error) {
	return tl2.Compute(ctx, func(tx *tl2.Tx) (Resp, error) { return c.Call(tx, req) })
}

// invoke sends a call to where it belongs: to a service here, to the coordinator if tx is a
// branch, or to a branch elsewhere.
func (n *Node) invoke(tx *stm.Tx, in invocation) ([]byte, error) {
	var c *coordinator
	for _, p := range tx.Participants() {
		switch p := p.(type) {
		case *branch:
			if p.node != n {
				return nil, errTwoNodes
			}
			return p.callOut(tx, in)
		case *coordinator:
			if c = p; c.node != n {
				return nil, errTwoNodes
			}
		}
	}
	if e := n.exposure(in.service); e != nil && e.owned() {
		return e.serveLocally(tx, in)
	}
	if c == nil {
		c = &coordinator{node: n, tx: tx}
		tx.Enlist(c)
	}
	return c.call(in)
}

// serveLocally fences a transaction that has no branch here to do so.
func (e *exposure) serveLocally(tx *stm.Tx, in invocation) ([]byte, error) {
	tx.Handle(stm.OnPrepare, 0, nil, func() error {
		if !e.owned() {
			return fmt.Errorf("%w: this node's lease on %q has run out", ErrUnavailable, e.name)
		}
		return nil
	})
	return e.handle(tx, in.oneWay, in.request)
}

// Shard returns one service made of several, local or remote, that each have some of the keys.
// A request goes to the shard that its key picks, the same in every process and release. To
// change the number or order of the shards moves keys, and not their data.
func Shard[Req, Resp any](key func(Req) string, shards ...transactor.Caller[Req, Resp]) (transactor.Caller[Req, Resp], error) {
	if key == nil || len(shards) == 0 || slices.ContainsFunc(shards, func(s transactor.Caller[Req, Resp]) bool { return s == nil }) {
		return nil, stm.Misuse("remote: Shard needs a key function and at least one shard, none of them nil")
	}
	return sharded[Req, Resp]{key, slices.Clone(shards)}, nil
}

type sharded[Req, Resp any] struct {
	key    func(Req) string
	shards []transactor.Caller[Req, Resp]
}

func (s sharded[Req, Resp]) pick(req Req) transactor.Caller[Req, Resp] {
	h := fnv.New64a()
	_, _ = h.Write([]byte(s.key(req)))
	// FNV's low bits depend only on those of the key's bytes.
	return s.shards[h.Sum64()*0x9e3779b97f4a7c15>>32%uint64(len(s.shards))]
}

func (s sharded[Req, Resp]) Call(tx *tl2.Tx, req Req) (Resp, error) { return s.pick(req).Call(tx, req) }
func (s sharded[Req, Resp]) Send(tx *tl2.Tx, req Req) error         { return s.pick(req).Send(tx, req) }

func (s sharded[Req, Resp]) Ask(ctx context.Context, req Req) (Resp, error) {
	return s.pick(req).Ask(ctx, req)
}
