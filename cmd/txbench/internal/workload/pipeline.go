package workload

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/transactors/transactors/cmd/txbench/internal/harness"
)

// pipeline passes numbers down a line of stages, each a goroutine. An operation is
// one number's whole way, and a stage's take and offer are one transaction.
type pipeline struct {
	Stages   int     `default:"4" help:"Stages, the source and the sink included."`
	Capacity int     `default:"16" help:"Room in the queue between two stages."`
	Contest  contest `embed:"" set:"iterations=20000"`
}

var pipelineVariants = []string{"boosted", "plain", "channel"}

// Validate refuses bad flags.
func (p *pipeline) Validate() error {
	if err := between("stages", p.Stages, 2, mostWorkers); err != nil {
		return err
	}
	return cmp.Or(between("capacity", p.Capacity, 1, mostElements/p.Stages), p.Contest.validate(pipelineVariants))
}

func (p *pipeline) trials() []harness.Trial {
	params := harness.Params{"stages": p.Stages, "capacity": p.Capacity}
	return p.Contest.trials(pipelineVariants, params, func(_ context.Context, variant string, round int) (harness.Round, error) {
		return p.prepare(newLine(variant, p.Stages-1, p.Capacity), round), nil
	})
}

func (p *pipeline) prepare(l line, round int) harness.Round {
	run := p.Contest.repeat(p.Stages, round, func(ctx context.Context, _ *rand.Rand, stage, i int) error {
		got, err := l.pass(ctx, stage, i)
		if err == nil && got != i+stage {
			return fmt.Errorf("stage %d got %d where %d was due", stage, got, i+stage)
		}
		return err
	})
	return harness.Round{
		Run: func(ctx context.Context) (int64, error) {
			_, err := run(ctx)
			return int64(p.Contest.Iterations), err
		},
		Check: l.checkEmpty,
	}
}
