package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
	"github.com/transactors/transactors/transactor/remote"
	"github.com/transactors/transactors/transactor/remote/embedded"
)

type remoteDemo struct{}

const (
	annInTheEast = "ann's account (east)"
	bobInTheWest = "bob's account (west)"
)

func (remoteDemo) intro() string {
	return "Two nodes share an embedded NATS server. East has ann's account (100), and west has bob's (0).\n" +
		"A teller on a third node knows them only by name, and moves money from ann to bob: first 150, then 60."
}

func (d remoteDemo) play(ctx context.Context, s *stage) (err error) {
	dir, err := os.MkdirTemp("", "txdemo-nats-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	server, err := embedded.Start(ctx, dir)
	if err != nil {
		return err
	}
	defer server.Close()
	var nodes [3]*remote.Node
	for i := range nodes {
		if nodes[i], err = remote.Connect(ctx, server.URL(), remote.WithErrors(errFunds)); err != nil {
			return err
		}
		defer func() { err = cmp.Or(err, nodes[i].Close(ctx)) }()
	}
	east, west, teller := nodes[0], nodes[1], nodes[2]
	ann, err := remoteAccount(ctx, s, east, teller, annInTheEast, 100)
	if err != nil {
		return err
	}
	bob, err := remoteAccount(ctx, s, west, teller, bobInTheWest, 0)
	if err != nil {
		return err
	}
	return d.transfer(ctx, s, ann, bob)
}

// remoteAccount opens an account on host, and returns what guest finds under its name.
func remoteAccount(ctx context.Context, s *stage, host, guest *remote.Node, name string, opening int) (transactor.Caller[change, int], error) {
	service, err := account(s, name, tl2.NewVar(opening))
	if err != nil {
		return nil, err
	}
	if err := remote.Expose(ctx, host, name, service); err != nil {
		return nil, err
	}
	return remote.Lookup[change, int](ctx, guest, name)
}

func (remoteDemo) transfer(ctx context.Context, s *stage, ann, bob transactor.Caller[change, int]) error {
	teller := func(tx *tl2.Tx, first bool) error {
		amount := change(60)
		if first {
			amount = 150
		}
		if _, err := bob.Call(tx, amount); err != nil {
			return err
		}
		_, err := ann.Call(tx, -amount)
		return err
	}
	return twoTries{
		parties: []party{{"teller", teller}},
		culprit: "teller", failure: errFunds,
		state: func() string {
			// Over the network: a commit returns before the other nodes have applied it.
			annHas, annErr := ann.Ask(ctx, 0)
			bobHas, bobErr := bob.Ask(ctx, 0)
			if err := errors.Join(annErr, bobErr); err != nil {
				return err.Error()
			}
			return fmt.Sprintf("ann has %d, bob has %d", annHas, bobHas)
		},
		afterFirst:  "ann has 100, bob has 0",
		afterSecond: "ann has 40, bob has 60",
	}.play(ctx, s)
}
