package workload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"sync/atomic"

	"github.com/alecthomas/kong"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// server is Lesani and Palsberg's unique-id server. An operation is one client
// transaction, with all its attempts.
type server struct {
	Clients    int     `default:"8" help:"Clients that run at once."`
	Iterations int     `default:"10000" help:"Transactions that each client commits."`
	Requests   int     `default:"2" help:"Ids that each transaction asks for."`
	Mode       string  `default:"request" enum:"request,call" help:"request: each id comes from a transaction that commits in a cluster with the client's. call: from inside the client's own."`
	Variables  string  `default:"tl2" enum:"tl2,eager" help:"What holds the last id. tl2: a tl2.Var. eager: a boost.EagerVar."`
	AbortRate  float64 `default:"0" help:"Chance, from 0 to below 1, that a client aborts once it has its ids and tries again."`
	Sweep      bool    `help:"Run two curves: over iterations at 2 requests, and over requests at 40 iterations."`
}

// maxInFlight bounds clients × requests, since each may hold a goroutine.
const maxInFlight = 100_000

var (
	sweepIterations = []int{10, 20, 40, 80, 160, 320, 640}
	sweepRequests   = []int{1, 2, 4, 8, 16, 32}

	errInjected = errors.New("aborted on purpose")
)

// Validate refuses bad flags.
func (s *server) Validate(parsed *kong.Context) error {
	err := cmp.Or(positive("clients", s.Clients), positive("iterations", s.Iterations), positive("requests", s.Requests))
	if err != nil {
		return err
	}
	requests := s.Requests
	if s.Sweep {
		requests = sweepRequests[len(sweepRequests)-1]
	}
	switch {
	case math.IsNaN(s.AbortRate) || s.AbortRate < 0 || s.AbortRate >= 1:
		return fmt.Errorf("--abort-rate must be at least 0 and below 1, not %v", s.AbortRate)
	case s.Sweep && (cli.Given(parsed, "iterations") || cli.Given(parsed, "requests")):
		return errors.New("--sweep chooses --iterations and --requests itself: leave them out")
	case s.Clients > maxInFlight/requests:
		return fmt.Errorf("--clients times --requests must be at most %d, not %d times %d", maxInFlight, s.Clients, requests)
	case s.Iterations > math.MaxInt/(s.Clients*requests):
		return fmt.Errorf("--iterations %d asks for more ids than can be counted", s.Iterations)
	}
	return nil
}

func (s *server) trials() (trials []harness.Trial) {
	if !s.Sweep {
		return []harness.Trial{s.trial("", s.Iterations, s.Requests)}
	}
	for _, n := range sweepIterations {
		trials = append(trials, s.trial("iterations", n, 2))
	}
	for _, n := range sweepRequests {
		trials = append(trials, s.trial("requests", 40, n))
	}
	return trials
}

func (s *server) trial(curve string, iterations, requests int) harness.Trial {
	point := *s
	point.Iterations, point.Requests = iterations, requests
	return harness.Trial{
		Curve: curve,
		Params: harness.Params{
			"clients": s.Clients, "iterations": iterations, "requests": requests, "mode": s.Mode, "abort_rate": s.AbortRate,
			"variables": s.Variables,
		},
		Run: func(ctx context.Context, m *harness.Meter) error { return point.run(ctx, m, point.counter()) },
	}
}

// counter returns the source of ids for a handler.
func (s *server) counter() func(*tl2.Tx) (uint64, error) {
	last := newVariable(s.Variables, 0)
	next := func(tx *tl2.Tx) (uint64, error) { //nolint:unparam // the signature that Compute takes
		id := last.Get(tx) + 1
		last.Set(tx, id)
		return uint64(id), nil
	}
	if s.Mode == "call" {
		return next
	}
	// Two handlers of one cluster that both updated last would have no serial
	// order. So the id comes from an unrelated transaction, and an abort wastes it.
	return func(tx *tl2.Tx) (uint64, error) { return tl2.Compute(tx.Context(), next) } //txvet:ignore unrelated on purpose
}

func (s *server) run(ctx context.Context, m *harness.Meter, next func(*tl2.Tx) (uint64, error)) error {
	var ids idSet
	var served, injected atomic.Int64
	countServed := func() { served.Add(1) }
	err := cli.WithSystem(ctx, func(system *transactor.System) error {
		service, err := transactor.Serve(system, func(tx *tl2.Tx, _ struct{}) (uint64, error) {
			tx.AfterCommit(countServed)
			return next(tx)
		}, transactor.WithName("the id server"))
		if err != nil {
			return err
		}
		clients := make([]idClient, s.Clients)
		for i := range clients {
			clients[i] = idClient{service: service, abortRate: s.AbortRate, ids: make([]uint64, s.Requests)}
			if s.Mode == "request" {
				clients[i].futures = make([]*transactor.Future[uint64], s.Requests)
			}
		}
		return m.Measure(ctx, s.Clients, s.Iterations, func(ctx context.Context, worker, _ int) error {
			c := &clients[worker]
			for {
				err := tl2.Atomically(ctx, c.attempt)
				if err == nil {
					ids.add(c.ids...)
				}
				if !errors.Is(err, errInjected) {
					return err
				}
				injected.Add(1)
			}
		})
	})
	m.Figure("ids", float64(ids.count))
	m.Figure("injected_aborts", float64(injected.Load()))
	if err != nil {
		return err
	}
	// Only now that the system has stopped has every handler's AfterCommit run.
	return ids.verify(int64(s.Clients*s.Iterations*s.Requests), served.Load())
}

type idClient struct {
	service   *transactor.Service[struct{}, uint64]
	abortRate float64
	futures   []*transactor.Future[uint64] // nil in call mode
	ids       []uint64                     // from the last attempt
}

func (c *idClient) attempt(tx *tl2.Tx) (err error) {
	for i := range c.futures {
		c.futures[i] = c.service.Request(tx, struct{}{})
	}
	for i := range c.ids {
		if c.futures != nil {
			c.ids[i], err = c.futures[i].Wait(tx)
		} else {
			c.ids[i], err = c.service.Call(tx, struct{}{})
		}
		if err != nil {
			return err
		}
	}
	if rand.Float64() < c.abortRate {
		return errInjected
	}
	return nil
}
