package disk

import (
	"context"
	"encoding/binary"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/tl2"
)

// pause is the rest between the reader's or the other writer's transactions. Without
// one, the other writer could add more keys than the job has.
const pause = time.Millisecond

// growth is one run of Grow. Each group of fields below done belongs to one goroutine.
type growth struct {
	Job
	opened
	done atomic.Int64 // the keys with lower numbers are acknowledged

	slowestPut, slowestCommit time.Duration

	views       int
	slowestView time.Duration

	others       [][]byte
	slowestOther time.Duration
}

// Grow inserts the keys, batch to a transaction, beside a reader and another writer, and
// checks the result.
func (j Job) Grow(ctx context.Context, m *harness.Meter, batch int) error {
	g, batches := &growth{Job: j}, (j.Keys+batch-1)/batch
	var syncs int64
	err := j.with(ctx, func(o opened) error {
		g.opened = o
		defer func() { syncs = o.fs.syncs.Load() }()
		grown := make(chan struct{})
		return harness.Parallel(ctx, 3, func(ctx context.Context, role int) error {
			switch role {
			case 0:
				return repeat(ctx, grown, g.read)
			case 1:
				return repeat(ctx, grown, g.write)
			}
			defer close(grown)
			return m.Measure(ctx, 1, batches, func(ctx context.Context, _, i int) error {
				return g.put(ctx, i*batch, min((i+1)*batch, j.Keys))
			})
		})
	})
	m.Figure("slowest_put_ns", float64(g.slowestPut))
	m.Figure("slowest_commit_ns", float64(g.slowestCommit))
	m.Figure("views", float64(g.views))
	m.Figure("slowest_view_ns", float64(g.slowestView))
	m.Figure("other_commits", float64(len(g.others)))
	m.Figure("slowest_other_ns", float64(g.slowestOther))
	if err != nil {
		return err
	}
	return j.finish(ctx, m, syncs, batches+len(g.others), g.others)
}

// repeat calls step at least once. Cancelling it in place of closing stop could leave a
// commit that was never acknowledged.
func repeat(ctx context.Context, stop <-chan struct{}, step func(context.Context) error) error {
	for {
		if err := step(ctx); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-stop:
			return nil
		case <-time.After(pause):
		}
	}
}

func (g *growth) put(ctx context.Context, from, to int) error {
	var returned time.Time
	err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
		for number := from; number < to; number++ {
			key, start := g.key(number), time.Now()
			if err := g.tree.Put(tx, key, key); err != nil {
				return err
			}
			g.slowestPut = max(g.slowestPut, time.Since(start))
		}
		returned = time.Now()
		return nil
	})
	if err == nil {
		g.slowestCommit = max(g.slowestCommit, time.Since(returned))
		g.done.Store(int64(to))
	}
	return err
}

// read looks for the newest acknowledged key and a random one.
func (g *growth) read(ctx context.Context) error {
	done, start := int(g.done.Load()), time.Now()
	err := g.store.View(ctx, func(tx *tl2.Tx) error {
		if done == 0 {
			return nil
		}
		if err := g.find(tx, g.key(done-1)); err != nil {
			return err
		}
		return g.find(tx, g.key(rand.IntN(done)))
	})
	if err == nil {
		g.views, g.slowestView = g.views+1, max(g.slowestView, time.Since(start))
	}
	return err
}

// write inserts a longer key just after one of the job's. A key from the whole range
// would lie beyond every ascending one, which would then no longer be added at the end.
func (g *growth) write(ctx context.Context) error {
	near := g.key(rand.IntN(max(1, int(g.done.Load()))))
	key, start := binary.BigEndian.AppendUint32(near, uint32(len(g.others))), time.Now()
	err := g.insert(ctx, key)
	if err == nil {
		g.others, g.slowestOther = append(g.others, key), max(g.slowestOther, time.Since(start))
	}
	return err
}
