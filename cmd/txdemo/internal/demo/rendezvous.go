package demo

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/transactors/transactors/rendezvous"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

type rendezvousDemo struct{}

func (rendezvousDemo) intro() string {
	return "Three transactions swap fruit through a host: ann gives apple, bob gives fig,\n" +
		"and cy gives lemon, but then plum instead. Nobody may be left with the lemon."
}

func (rendezvousDemo) play(ctx context.Context, s *stage) error {
	names, fruit := []string{"ann", "bob", "cy"}, []string{"apple", "fig", "plum"}
	r, err := rendezvous.New[string](s.system, len(names), transactor.WithName("the host"))
	if err != nil {
		return err
	}
	baskets := []*tl2.Var[string]{tl2.NewVar("nothing"), tl2.NewVar("nothing"), tl2.NewVar("nothing")}
	plot := twoTries{
		culprit: "cy", failure: errors.New("regrets the lemon, after the swap"),
		state: func() string {
			return fmt.Sprintf("ann has %s, bob has %s, cy has %s", baskets[0].Load(), baskets[1].Load(), baskets[2].Load())
		},
		afterFirst:  "ann has nothing, bob has nothing, cy has nothing",
		afterSecond: "ann has fig+plum, bob has apple+plum, cy has apple+fig",
	}
	for i, name := range names {
		plot.parties = append(plot.parties, party{name, func(tx *tl2.Tx, first bool) error {
			gift, outcome := fruit[i], error(nil)
			if first && name == plot.culprit {
				gift, outcome = "lemon", plot.failure
			}
			got, err := r.Swap(tx, gift)
			if err != nil {
				return err
			}
			slices.Sort(got)
			baskets[i].Set(tx, strings.Join(got, "+"))
			return outcome
		}})
	}
	return plot.play(ctx, s)
}
