package workload

// With --nodes, the clients and the NATS server are in this process, and every shard is in another.

import (
	"cmp"
	"context"
	"sync"

	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/transactor/remote"
)

func (s *smallbank) runOnNodes(ctx context.Context, m *harness.Meter) error {
	err := withLoopbackServer(ctx, func(at loopbackServer) error {
		return s.withNodes(ctx, at, func(ctx context.Context) error { return s.runAt(ctx, m, at) })
	})
	if err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	return nil
}

// withNodes runs use once all the nodes serve, with a context that ends if one of them does.
// They have all exited when it returns.
func (s *smallbank) withNodes(ctx context.Context, at loopbackServer, use func(context.Context) error) error {
	// The nodes outlast an interrupted ctx, or the commits in flight would wait out a lease.
	life, stop := context.WithCancel(context.WithoutCancel(ctx))
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	ready := make(chan struct{}, s.Nodes)
	for i := range s.Nodes {
		running.Go(func() { fail(bankNode{*s, i, at}.spawn(life, func() { ready <- struct{}{} })) })
	}
	for range s.Nodes {
		select {
		case <-ready:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	if err := use(ctx); err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	return nil
}

func (s *smallbank) runAt(ctx context.Context, m *harness.Meter, at loopbackServer) (err error) {
	conn, err := at.connect()
	if err != nil {
		return err
	}
	defer conn.Close()
	node, err := remote.Join(ctx, conn)
	if err != nil {
		return err
	}
	defer func() {
		ctx, cancel := context.WithTimeout(ctx, nodeGrace)
		defer cancel()
		err = cmp.Or(err, node.Close(ctx))
	}()
	shards := make(bank, s.Shards)
	for i := range shards {
		if shards[i], err = remote.Lookup[bankRequest, bankReply](ctx, node, shardName(i)); err != nil {
			return err
		}
	}
	// First, so that the check of the total covers its transfers too.
	if err := s.measureCosts(ctx, m, conn, shards); err != nil {
		return err
	}
	return s.run(ctx, m, shards)
}
