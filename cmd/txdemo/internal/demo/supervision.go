package demo

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

type supervisionDemo struct{}

func (supervisionDemo) intro() string {
	return "A supervised worker counts each order and shares 60 among its guests. The orders are for\n" +
		"3, 0 and 4 guests, and dividing by 0 panics."
}

func (supervisionDemo) play(ctx context.Context, s *stage) (err error) {
	// A system of its own, since these crashes are the story and need no log.
	system := transactor.NewSystem(transactor.WithLogger(slog.New(slog.DiscardHandler)))
	defer func() { err = errors.Join(err, system.Shutdown(context.WithoutCancel(ctx))) }()
	orders, shares := tl2.NewVar(0), tl2.NewVar(0)
	restarts, dead, story := 0, []int(nil), []string(nil) // the worker's, until it has stopped
	transactor.OnDeadLetter(system, func(letter transactor.DeadLetter[int]) {
		dead = append(dead, letter.Message)
		story = append(story, fmt.Sprintf("dead letter %d: %v", letter.Message, letter.Cause))
	})
	supervisor, err := transactor.Supervise(system, transactor.Policy{MinBackoff: time.Microsecond})
	if err != nil {
		return err
	}
	worker, err := transactor.Spawn(system, func(ctx context.Context, inbox *mailbox.Mailbox[int]) (err error) {
		for err == nil {
			err = tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				guests, err := inbox.Receive(tx)
				if err != nil {
					return err
				}
				orders.Set(tx, orders.Get(tx)+1)
				shares.Set(tx, shares.Get(tx)+60/guests)
				return nil
			})
		}
		return err
	}, transactor.WithName("worker"), transactor.WithParent(supervisor), transactor.WithRestartHook(func() {
		restarts++
		story = append(story, fmt.Sprintf("restart %d: %d order counted", restarts, orders.Load()))
	}))
	if err != nil {
		return err
	}
	for _, guests := range []int{3, 0, 4} {
		if err := worker.Post(ctx, guests); err != nil {
			return err
		}
	}
	if err := system.Drain(ctx); err != nil {
		return err
	}
	// Only now, since the worker's own events differ with where the shutdown finds it.
	s.Scene("Each crash rolls back the count and puts the order back")
	for _, line := range story {
		s.Note(line)
	}
	return s.check(
		fmt.Sprintf("%d orders, shares of %d, %d restarts, dead letters %v", orders.Load(), shares.Load(), restarts, dead),
		"2 orders, shares of 35, 3 restarts, dead letters [0]")
}
