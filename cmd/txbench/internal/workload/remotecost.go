package workload

// What one client pays for a transaction over two nodes, beside what its parts cost bare.
//
// The three take turns in rounds, and not one by one: a commit returns before its branches have
// acknowledged it, and that traffic would slow the next bare request and so widen the budget.

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/tl2"
)

const (
	echoSubject      = "txbench.echo"
	budgetRoundTrips = 12
	costRounds       = 5
	costsPerRound    = 20
)

// cost is one thing to time.
type cost struct {
	figure string
	op     func(i int) error
	times  []time.Duration
}

func (c *cost) round() error {
	for range costsPerRound {
		start := time.Now()
		if err := c.op(len(c.times)); err != nil {
			return fmt.Errorf("measuring %s: %w", c.figure, err)
		}
		c.times = append(c.times, time.Since(start))
	}
	return nil
}

func (c *cost) median() float64 {
	return float64(slices.Sorted(slices.Values(c.times))[len(c.times)/2])
}

func (s *smallbank) measureCosts(ctx context.Context, m *harness.Meter, conn *nats.Conn, shards bank) error {
	js, err := jetstream.New(conn)
	if err != nil {
		return err
	}
	bucket, err := js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: "txbench", Storage: jetstream.FileStorage})
	if err != nil {
		return err
	}
	trip := &cost{figure: "round_trip_ns", op: func(int) error {
		_, err := conn.RequestWithContext(ctx, echoSubject, []byte("ping"))
		return err
	}}
	decision := &cost{figure: "decision_ns", op: func(i int) error {
		_, err := bucket.Create(ctx, strconv.Itoa(i), []byte("commit"))
		return err
	}}
	transfer := &cost{figure: "two_node_tx_ns", op: func(i int) error {
		payer := i % (s.Accounts / s.Shards) * s.Shards // in shard 0, and the next is in shard 1
		return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			if _, err := shards.call(tx, bankDeposit, payer+1, 1); err != nil {
				return err
			}
			_, err := shards.call(tx, bankWithdraw, payer, 1)
			return err
		})
	}}
	costs := []*cost{trip, decision}
	if s.Nodes > 1 {
		costs = append(costs, transfer)
	}
	for range costRounds {
		for _, c := range costs {
			if err := c.round(); err != nil {
				return err
			}
		}
	}
	for _, c := range costs {
		m.Figure(c.figure, c.median())
	}
	if s.Nodes > 1 {
		budget := budgetRoundTrips*trip.median() + decision.median()
		m.Figure("budget_ns", budget)
		m.Figure("budget_ratio", math.Ceil(1000*transfer.median()/max(budget, 1))/1000)
	}
	return nil
}
