package demo

import (
	"context"
	"errors"
	"fmt"

	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

type bankDemo struct{}

var errFunds = errors.New("insufficient funds")

// change is a request to an account.
type change int

func (c change) String() string {
	if c < 0 {
		return fmt.Sprintf("withdraw %d", -c)
	}
	return fmt.Sprintf("deposit %d", int(c))
}

// entry is a request to the auditor.
type entry int

func (e entry) String() string { return fmt.Sprintf("log %d", int(e)) }

func account(s *stage, name string, balance *tl2.Var[int]) (*transactor.Service[change, int], error) {
	return transactor.Serve(s.system, func(tx *tl2.Tx, c change) (int, error) {
		after := balance.Get(tx) + int(c)
		if after < 0 {
			return 0, errFunds
		}
		balance.Set(tx, after)
		return after, nil
	}, transactor.WithName(name))
}

func (bankDemo) intro() string {
	return "A teller moves money from ann (who has 100) to bob (who has 0): first 150, then 60.\n" +
		"Each account is a service, and an auditor logs the amount in its own transaction."
}

func (bankDemo) play(ctx context.Context, s *stage) error {
	ann, bob, logged := tl2.NewVar(100), tl2.NewVar(0), tl2.NewVar(0)
	from, err := account(s, "ann's account", ann)
	if err != nil {
		return err
	}
	to, err := account(s, "bob's account", bob)
	if err != nil {
		return err
	}
	entries, answers := mailbox.New[entry](), mailbox.New[string]()
	teller := func(tx *tl2.Tx, first bool) error {
		amount := 60
		if first {
			amount = 150
		}
		if _, err := to.Call(tx, change(amount)); err != nil {
			return err
		}
		if err := entries.Send(tx, entry(amount)); err != nil {
			return err
		}
		if _, err := answers.Receive(tx); err != nil {
			return err
		}
		_, err := from.Call(tx, change(-amount))
		return err
	}
	auditor := func(tx *tl2.Tx, _ bool) error {
		amount, err := entries.Receive(tx)
		if err != nil {
			return err
		}
		logged.Set(tx, logged.Get(tx)+int(amount))
		return answers.Send(tx, "done")
	}
	return twoTries{
		parties: []party{{"teller", teller}, {"auditor", auditor}},
		culprit: "teller", failure: errFunds,
		state: func() string {
			return fmt.Sprintf("ann has %d, bob has %d, the auditor logged %d", ann.Load(), bob.Load(), logged.Load())
		},
		afterFirst:  "ann has 100, bob has 0, the auditor logged 0",
		afterSecond: "ann has 40, bob has 60, the auditor logged 60",
	}.play(ctx, s)
}
