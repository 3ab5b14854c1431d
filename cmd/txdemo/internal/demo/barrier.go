package demo

import (
	"context"
	"errors"
	"fmt"

	"github.com/transactors/transactors/barrier"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

type barrierDemo struct{}

func (barrierDemo) intro() string {
	return "Three transactions each sign a contract, then wait for the others at a barrier.\n" +
		"All sign or none does: whoever receives a message depends on its sender."
}

func (barrierDemo) play(ctx context.Context, s *stage) error {
	names := []string{"ann", "bob", "cy"}
	b, err := barrier.New(s.system, len(names), transactor.WithName("the barrier"))
	if err != nil {
		return err
	}
	signed := make([]tl2.Var[int], len(names))
	plot := twoTries{
		culprit: "cy", failure: errors.New("fails on purpose, after the barrier"),
		state: func() string {
			return fmt.Sprintf("%d of 3 have signed", signed[0].Load()+signed[1].Load()+signed[2].Load())
		},
		afterFirst: "0 of 3 have signed", afterSecond: "3 of 3 have signed",
	}
	for i, name := range names {
		plot.parties = append(plot.parties, party{name, func(tx *tl2.Tx, first bool) error {
			signed[i].Set(tx, signed[i].Get(tx)+1)
			if err := b.Await(tx); err != nil {
				return err
			}
			if first && name == plot.culprit {
				return plot.failure
			}
			return nil
		}})
	}
	return plot.play(ctx, s)
}
