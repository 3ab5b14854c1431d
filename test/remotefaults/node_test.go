//go:build linux || darwin

package remotefaults

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/sqltx"
	"github.com/transactors/transactors/transactor"
	"github.com/transactors/transactors/transactor/remote"
)

// Node is the commands of a child that is a node. Each exposes a ledger under its own name,
// though only the banks' are used, and each can coordinate.
type Node struct {
	name   string
	node   *remote.Node
	ledger ledger
	banks  [banks]transactor.Caller[request, response]

	held, released chan None
	first          atomic.Int64 // of the customers that the load uses
	stopping       atomic.Bool
	load           sync.WaitGroup
	commits        atomic.Int64
	copies         atomic.Int64

	mu      sync.Mutex // guards results. Rank: leaf.
	results []result
}

func newNode() *Node { return &Node{held: make(chan None), released: make(chan None)} }

type NodeConfig struct {
	Name, URL, Namespace string
	Boosted              bool
	Database             string
}

func bankName(i int) string { return fmt.Sprint("bank", i) }

func (n *Node) Start(c NodeConfig, _ *None) (err error) {
	ctx := context.Background()
	n.name = c.Name
	n.node, err = remote.Connect(ctx, c.URL, remote.WithNamespace(c.Namespace), remote.WithLease(lease),
		remote.WithNATS(nats.DontRandomize(), nats.SetCustomDialer(counting{copies: &n.copies})))
	switch {
	case err != nil:
	case c.Database != "":
		n.ledger, err = openTable(ctx, c.Database)
	case c.Boosted:
		n.ledger = newBoosted()
	default:
		n.ledger = newVariables()
	}
	if err != nil {
		return err
	}
	service, err := transactor.Serve(transactor.NewSystem(), serve(n.ledger))
	if err != nil {
		return err
	}
	return remote.Expose(ctx, n.node, c.Name, service)
}

func (n *Node) LookUp(None, *None) (err error) {
	for i := 0; i < banks && err == nil; i++ {
		n.banks[i], err = remote.Lookup[request, response](context.Background(), n.node, bankName(i))
	}
	return err
}

// counting is a connection, and its own dialer, that counts the relay's copies as they arrive.
type counting struct {
	net.Conn
	copies *atomic.Int64
}

func (c counting) Dial(network, address string) (_ net.Conn, err error) {
	c.Conn, err = net.Dial(network, address)
	return c, err
}

func (c counting) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.copies.Add(int64(bytes.Count(p[:n], []byte(copyHeader))))
	return n, err
}

// attempt is the body of a transaction.
func (n *Node) attempt(tx *tl2.Tx, o Order, hold bool) (record, error) {
	r, read := record{ID: o.ID, Reads: map[int]int{}}, o.reads()
	var old []int
	for _, i := range read {
		got, err := n.banks[bankOf(i)].Call(tx, request{Account: i})
		if err != nil {
			return r, err
		}
		r.Reads[i], old = got.Version, append(old, got.Account.Balance)
		if hold && len(old) == 1 {
			n.held <- None{}
			<-n.released
		}
	}
	balances, net, refusal := o.apply(old)
	r.Writes, r.Net = read[:len(balances)], net
	for at, i := range r.Writes {
		if _, err := n.banks[bankOf(i)].Call(tx, request{Account: i, Balance: balances[at], Record: &r}); err != nil {
			return r, err
		}
	}
	return r, refusal
}

func (n *Node) run(o Order) (r result) {
	err := tl2.Atomically(context.Background(), func(tx *tl2.Tx) (err error) {
		r.Attempts++
		r.Record, err = n.attempt(tx, o, o.Hold && r.Attempts == 1)
		return err
	})
	switch r.Record.ID = o.ID; {
	case err == nil:
		r.Outcome = acknowledged
	case errors.Is(err, tl2.ErrOutcomeUnknown):
		r.Outcome, r.Error = inDoubt, err.Error()
	default:
		r.Outcome, r.Error = refused, err.Error()
	}
	return r
}

type Ran struct{ Result result }

func (n *Node) Run(o Order, ran *Ran) error {
	ran.Result = n.run(o)
	return nil
}

func (n *Node) AwaitHold(None, *None) error {
	<-n.held
	return nil
}

func (n *Node) Release(None, *None) error {
	n.released <- None{}
	return nil
}

// Load starts workers, which rest between transactions to leave the processors to the others.
func (n *Node) Load(workers int, _ *None) error {
	const rest = 10 * time.Millisecond
	n.first.Store(reserved)
	for worker := range workers {
		n.load.Go(func() {
			for i := 0; !n.stopping.Load(); i++ {
				r := n.run(randomOrder(fmt.Sprint(n.name, "/", worker, "/", i), int(n.first.Load())))
				if r.Outcome == acknowledged && len(r.Record.Writes) > 0 {
					n.commits.Add(1)
				}
				n.mu.Lock()
				n.results = append(n.results, r)
				n.mu.Unlock()
				time.Sleep(rest)
			}
		})
	}
	return nil
}

// Widen lets the load use the reserved customers.
func (n *Node) Widen(None, *None) error {
	n.first.Store(0)
	return nil
}

type Report struct {
	Results  []result
	Accounts []account
}

// Unload waits for the load to end, and reports its results.
func (n *Node) Unload(_ None, r *Report) error {
	n.stopping.Store(true)
	n.load.Wait()
	r.Results = n.results
	return nil
}

// Dump reports every account, as one transaction sees them.
func (n *Node) Dump(_ None, r *Report) error {
	r.Accounts = make([]account, accounts)
	return tl2.Atomically(context.Background(), func(tx *tl2.Tx) error {
		for i := range r.Accounts {
			got, err := n.banks[bankOf(i)].Call(tx, request{Account: i, WithLog: true})
			if err != nil {
				return err
			}
			r.Accounts[i] = got.Account
		}
		return nil
	})
}

type Status struct{ Branches, Commits, Copies int }

func (n *Node) Status(_ None, s *Status) error {
	*s = Status{n.node.Branches(), int(n.commits.Load()), int(n.copies.Load())}
	return nil
}

func (n *Node) Recover(_ None, r *sqltx.Recovery) (err error) {
	*r, err = n.ledger.(table).Recover(context.Background(), n.node.Decider())
	return err
}
