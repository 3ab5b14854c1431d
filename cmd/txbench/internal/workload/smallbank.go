package workload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"

	"github.com/alecthomas/kong"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// smallbank is the SmallBank benchmark over services. An operation is one client
// transaction, committed or refused.
type smallbank struct {
	Clients    int    `default:"8" help:"Clients that run at once."`
	Iterations int    `default:"50000" help:"Transactions of each client. With --nodes the default is 250."`
	Accounts   int    `default:"100000" help:"Accounts, of which 4% get 90% of the transactions."`
	Shards     int    `default:"4" help:"Services that share the accounts. With --nodes the default is one for each."`
	Nodes      int    `default:"0" help:"Processes that host the shards, behind an embedded NATS server. With 0 they are in this one."`
	Variables  string `default:"tl2" enum:"tl2,eager" help:"What holds a balance. tl2: a tl2.Var. eager: a boost.EagerVar."`
}

var errShort = errors.New("the payer is short of funds")

// remoteIterations keeps a run to seconds when most transactions wait for a sync.
const remoteIterations = 250

// Validate refuses bad flags, and sets the defaults that depend on --nodes.
func (s *smallbank) Validate(parsed *kong.Context) error {
	if s.Nodes > 0 && !cli.Given(parsed, "iterations") {
		s.Iterations = remoteIterations
	}
	if s.Nodes > 0 && !cli.Given(parsed, "shards") {
		s.Shards = s.Nodes
	}
	return cmp.Or(between("clients", s.Clients, 1, mostWorkers), between("iterations", s.Iterations, 1, mostIterations),
		between("accounts", s.Accounts, 2, mostElements), between("nodes", s.Nodes, 0, min(s.Accounts, mostProcesses)),
		between("shards", s.Shards, max(1, s.Nodes), min(s.Accounts, mostWorkers)))
}

func (s *smallbank) trials() []harness.Trial {
	params := harness.Params{
		"clients": s.Clients, "iterations": s.Iterations, "accounts": s.Accounts, "shards": s.Shards, "variables": s.Variables,
	}
	if s.Nodes > 0 {
		params["nodes"] = s.Nodes
		return []harness.Trial{{Params: params, Run: s.runOnNodes}}
	}
	return []harness.Trial{{Params: params, Run: s.runHere}}
}

func (s *smallbank) runHere(ctx context.Context, m *harness.Meter) error {
	return cli.WithSystem(ctx, func(system *transactor.System) (err error) {
		shards := make(bank, s.Shards)
		for i := range shards {
			if shards[i], err = s.serve(system, i); err != nil {
				return err
			}
		}
		return s.run(ctx, m, shards)
	})
}

func shardName(i int) string { return fmt.Sprint("shard ", i) }

func (s *smallbank) serve(system *transactor.System, i int) (*transactor.Service[bankRequest, bankReply], error) {
	shard := newBankShard((s.Accounts-i+s.Shards-1)/s.Shards, s.Variables)
	return transactor.Serve(system, shard.handle, transactor.WithName(shardName(i)))
}

func (s *smallbank) run(ctx context.Context, m *harness.Meter, shards bank) error {
	var gained, refused atomic.Int64
	randoms := make([]*rand.Rand, s.Clients)
	for i := range randoms {
		randoms[i] = dice(0, i)
	}
	err := m.Measure(ctx, s.Clients, s.Iterations, func(ctx context.Context, worker, _ int) error {
		random := randoms[worker]
		among := s.Accounts
		if random.IntN(100) < 90 {
			among = max(2, s.Accounts*4/100)
		}
		a := random.IntN(among)
		b := (a + 1 + random.IntN(among-1)) % among
		percentile, cents := random.IntN(100), 1+random.Int64N(openingCents/2)
		gain, err := tl2.Compute(ctx, func(tx *tl2.Tx) (int64, error) { return shards.transact(tx, percentile, a, b, cents) })
		if errors.Is(err, errShort) {
			refused.Add(1)
			return nil
		}
		gained.Add(gain)
		return err
	})
	m.Figure("refused", float64(refused.Load()))
	if err != nil {
		return err
	}
	total, err := shards.total(ctx, s.Accounts)
	if err != nil {
		return err
	}
	m.Figure("total_cents", float64(total))
	if want := int64(s.Accounts)*2*openingCents + gained.Load(); total != want {
		return fmt.Errorf("the bank holds %d cents, not %d", total, want)
	}
	return nil
}

// bank is a client's view of the shards, to which accounts are dealt in turn.
type bank []bankService

func (k bank) call(tx *tl2.Tx, action bankAction, account int, cents int64) (bankReply, error) {
	return k[account%len(k)].Call(tx, bankRequest{Action: action, Account: account / len(k), Cents: cents})
}

// total adds up a bank that is at rest. A call for each account would outlast a remote run.
func (k bank) total(ctx context.Context, accounts int) (cents int64, err error) {
	for shard := range k {
		for account := shard; account < accounts; account += auditPage * len(k) {
			reply, err := tl2.Compute(ctx, func(tx *tl2.Tx) (bankReply, error) { return k.call(tx, bankAudit, account, 0) })
			if err != nil {
				return 0, err
			}
			cents += reply.Cents
		}
	}
	return cents, nil
}

// transact does the transaction at that percentile of the mix, and returns what it
// adds to the bank's total.
func (k bank) transact(tx *tl2.Tx, percentile, a, b int, cents int64) (int64, error) {
	switch {
	case percentile < 15:
		all, err := k.call(tx, bankEmpty, a, 0)
		if err == nil {
			_, err = k.call(tx, bankDeposit, b, all.Cents)
		}
		return 0, err
	case percentile < 30:
		_, err := k.call(tx, bankBalance, a, 0)
		return 0, err
	case percentile < 45:
		_, err := k.call(tx, bankDeposit, a, cents)
		return cents, err
	case percentile < 70:
		// The payee comes first, so that a refusal has another shard's work to undo.
		if _, err := k.call(tx, bankDeposit, b, cents); err != nil {
			return 0, err
		}
		reply, err := k.call(tx, bankWithdraw, a, cents)
		if reply.Refused {
			return 0, errShort
		}
		return 0, err
	case percentile < 85:
		_, err := k.call(tx, bankSave, a, cents)
		return cents, err
	default:
		reply, err := k.call(tx, bankCheque, a, cents)
		return -reply.Cents, err
	}
}
