package workload

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/transactors/transactors/cmd/txbench/internal/crew"
	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/transactor"
)

// hosted is the flags of a workload that runs the same transactions on plain
// goroutines and inside transactors.
type hosted struct {
	Workers int    `default:"2" help:"Goroutines or transactors that share the work."`
	Rounds  int    `default:"9" help:"Times that each variant runs."`
	Seed    uint64 `default:"1" help:"Seed of the generated input."`
}

func (h hosted) validate() error {
	return cmp.Or(oneTo("workers", h.Workers, 10_000), oneTo("rounds", h.Rounds, 10_000))
}

func (h hosted) compare(ctx context.Context, m *harness.Meter, round func(crew.Crew) harness.Round) error {
	variant := func(name string, system *transactor.System) harness.Variant {
		return harness.Variant{Name: name, Prepare: func(context.Context, int) (harness.Round, error) {
			return round(crew.Crew{Workers: h.Workers, System: system}), nil
		}}
	}
	system := transactor.NewSystem()
	err := m.Compare(ctx, h.Rounds, variant("goroutines", nil), variant("transactors", system))
	return errors.Join(err, system.Shutdown(context.WithoutCancel(ctx))) // every worker has ended
}

func oneTo(flag string, n, most int) error {
	if n < 1 || n > most {
		return fmt.Errorf("--%s must be from 1 to %d, not %d", flag, most, n)
	}
	return nil
}
