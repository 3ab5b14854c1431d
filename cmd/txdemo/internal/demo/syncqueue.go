package demo

import (
	"context"
	"errors"
	"fmt"

	"github.com/transactors/transactors/rendezvous"
	"github.com/transactors/transactors/tl2"
)

type syncQueueDemo struct{}

func (syncQueueDemo) intro() string {
	return "A producer hands its 3 parcels to a consumer through a synchronous queue.\n" +
		"The two transactions commit as one, so no parcel is lost or delivered twice."
}

func (syncQueueDemo) play(ctx context.Context, s *stage) error {
	queue := rendezvous.NewSyncQueue[int]()
	stock, delivered := tl2.NewVar(3), tl2.NewVar(0)
	dropped := errors.New("fails on purpose, after taking the parcels")
	produce := func(tx *tl2.Tx, _ bool) error {
		parcels := stock.Get(tx)
		stock.Set(tx, 0)
		return queue.Put(tx, parcels)
	}
	consume := func(tx *tl2.Tx, first bool) error {
		parcels, err := queue.Take(tx)
		if err != nil {
			return err
		}
		delivered.Set(tx, delivered.Get(tx)+parcels)
		if first {
			return dropped
		}
		return nil
	}
	return twoTries{
		parties: []party{{"producer", produce}, {"consumer", consume}},
		culprit: "consumer", failure: dropped,
		state: func() string {
			return fmt.Sprintf("producer has %d parcels, consumer has %d", stock.Load(), delivered.Load())
		},
		afterFirst:  "producer has 3 parcels, consumer has 0",
		afterSecond: "producer has 0 parcels, consumer has 3",
	}.play(ctx, s)
}
