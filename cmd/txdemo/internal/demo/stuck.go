package demo

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/transactors/transactors/barrier"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
	"github.com/transactors/transactors/transactor/diagnose"
)

type stuckDemo struct{}

func (stuckDemo) intro() string {
	return "A barrier needs ann, bob and cy, but cy waits for an approval that nobody has given.\n" +
		"A snapshot, with nothing enabled beforehand, shows who is parked on what."
}

func (stuckDemo) play(ctx context.Context, s *stage) error {
	names := []string{"ann", "bob", "cy"}
	b, err := barrier.New(s.system, len(names), transactor.WithName("the barrier"))
	if err != nil {
		return err
	}
	approval := tl2.NewNamedVar("approval", false)
	results := make(chan error, len(names))
	for _, name := range names {
		go func() {
			results <- tl2.Atomically(tl2.WithName(ctx, name), func(tx *tl2.Tx) error {
				if name == "cy" && !approval.Get(tx) {
					tx.Retry()
				}
				return b.Await(tx)
			})
		}()
	}
	snapshot, err := awaitStandstill(ctx, s.system, len(names))
	if err != nil {
		return err
	}
	s.Scene("Nothing moves. The snapshot:")
	for line := range strings.Lines(snapshot.String()) {
		s.Note(strings.TrimSuffix(line, "\n"))
	}
	var missing []string
	for _, t := range snapshot.Transactions {
		if slices.Contains(names, t.Name) && !slices.Contains(roundOf(snapshot).DependsOn, t.ID) {
			missing = append(missing, t.Name+" is missing, parked on "+t.ParkedOn)
		}
	}
	wrong := s.check(strings.Join(missing, "; "), "cy is missing, parked on Retry, for a change to approval")
	s.Scene("The approval is given:")
	approval.Store(true)
	passed := 0
	for range names {
		if err := <-results; err != nil {
			wrong = errors.Join(wrong, err)
		} else {
			passed++
		}
	}
	if wrong != nil {
		return wrong
	}
	return s.check(fmt.Sprintf("%d of 3 have passed", passed), "3 of 3 have passed")
}

// awaitStandstill returns the first snapshot in which every party is parked, and so
// is the barrier, with all arrivals but one.
func awaitStandstill(ctx context.Context, system *transactor.System, parties int) (diagnose.Snapshot, error) {
	for {
		snapshot := diagnose.TakeSnapshot(system)
		moving := slices.ContainsFunc(snapshot.Transactions, func(t diagnose.Transaction) bool { return t.ParkedOn == "" })
		if !moving && len(snapshot.Transactions) > parties && len(roundOf(snapshot).DependsOn) == parties-1 {
			return snapshot, nil
		}
		select {
		case <-ctx.Done():
			return snapshot, ctx.Err()
		case <-time.After(time.Millisecond):
		}
	}
}

func roundOf(snapshot diagnose.Snapshot) diagnose.Transaction {
	for _, t := range snapshot.Transactions {
		if t.Name == "the barrier" {
			return t
		}
	}
	return diagnose.Transaction{}
}
