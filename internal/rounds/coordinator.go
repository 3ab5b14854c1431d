// Package rounds is the coordinator behind the barrier and the rendezvous.
package rounds

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/transactors/transactors/internal/cells"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/workers"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// Coordinator is a transactor that meets parties in rounds. A round is one
// transaction: it receives an arrival from each party and answers each, so they
// all depend on each other and commit as one cluster.
//
// A party may arrive again before it commits, so the next round must collect
// while the last still waits: each has its own goroutine. But only one collects
// at a time, and one that was rolled back does not run again, or two would split
// the arrivals between them and neither would fill.
type Coordinator[T any] struct {
	kind      string
	parties   int
	ref       *transactor.Ref[arrival[T]]
	stopped   stm.Latch
	replyName string
}

type arrival[T any] struct {
	value T
	reply *cells.Box[release[T]]
}

func (arrival[T]) String() string { return "arrival" }

type release[T any] struct {
	values []T // shared by the round's parties
	own    int
}

func (release[T]) String() string { return "release" }

var errRolledBack = errors.New("the round was rolled back")

// Start spawns a coordinator. kind is the package to name in errors.
func Start[T any](s *transactor.System, kind string, parties int, opts []transactor.Option) (*Coordinator[T], error) {
	if parties < 1 {
		return nil, stm.Misuse(fmt.Sprintf("%s: the number of parties must be at least 1, not %d", kind, parties))
	}
	c := &Coordinator[T]{kind: kind, parties: parties, replyName: "the other parties of a " + kind}
	var err error
	if c.ref, err = transactor.Spawn(s, c.run, opts...); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Coordinator[T]) run(ctx context.Context, inbox *mailbox.Mailbox[arrival[T]]) error {
	pool := workers.New()
	var next func()
	round := func() { c.round(ctx, inbox, next) }
	next = func() { pool.Go(round) }
	next()
	<-ctx.Done()
	pool.Close()
	<-pool.Done()
	// The inbox is closed and every round has put its arrivals back, so these are
	// all the parties that are waiting, or ever will.
	for _, a := range (*cells.Box[arrival[T]])(inbox).Peek() {
		a.reply.Close()
	}
	c.stopped.Set()
	return nil
}

// round calls next once it is no longer collecting, unless the coordinator is stopping.
func (c *Coordinator[T]) round(ctx context.Context, inbox *mailbox.Mailbox[arrival[T]], next func()) {
	var ran, collected bool
	err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
		if ran {
			(*stm.Tx)(tx).Quit(errRolledBack)
		}
		ran = true
		var values []T
		var replies []*cells.Box[release[T]]
		for range c.parties {
			a, err := inbox.Receive(tx)
			if err != nil {
				return err
			}
			values, replies = append(values, a.value), append(replies, a.reply)
		}
		collected = true
		next()
		for i, reply := range replies {
			if err := reply.Send((*stm.Tx)(tx), release[T]{values, i}); err != nil {
				return err
			}
		}
		return nil
	})
	if !collected && errors.Is(err, errRolledBack) {
		next()
	}
}

// Meet joins the round that is collecting, and returns the other parties' values
// in order of arrival. If it fails, its arrival is withdrawn.
func (c *Coordinator[T]) Meet(tx *tl2.Tx, value T) (others []T, err error) {
	err = tx.Nested(func(tx *tl2.Tx) error {
		reply := new(cells.Box[release[T]])
		reply.Init(c.replyName, 0)
		(*stm.Tx)(tx).Watch(&c.stopped)
		if err := c.ref.Send(tx, arrival[T]{value, reply}); err != nil {
			return err
		}
		r, err := reply.Receive((*stm.Tx)(tx))
		if err == nil {
			others = slices.Concat(r.values[:r.own], r.values[r.own+1:])
		}
		return err
	})
	if errors.Is(err, mailbox.ErrClosed) && !errors.Is(err, transactor.ErrStopped) {
		err = fmt.Errorf("%s: %w", c.kind, transactor.ErrStopped)
	}
	return others, err
}

// Stop stops the coordinator, as [transactor.Handle.Stop] does.
func (c *Coordinator[T]) Stop(ctx context.Context) error { return c.ref.Stop(ctx) }
