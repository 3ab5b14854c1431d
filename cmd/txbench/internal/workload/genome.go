package workload

import (
	"cmp"
	"context"
	"fmt"

	"github.com/transactors/transactors/cmd/txbench/internal/crew"
	"github.com/transactors/transactors/cmd/txbench/internal/genome"
	"github.com/transactors/transactors/cmd/txbench/internal/harness"
)

// assembly is STAMP's genome. An operation is one segment.
type assembly struct {
	Gene     int `default:"16384" help:"Letters in the gene."`
	Length   int `default:"64" help:"Letters in a segment."`
	Segments int `default:"262144" help:"Segments to cut."`
	hosted

	sample genome.Sample
}

// Validate refuses bad flags. It cuts the sample, because how many segments are
// enough, and how long, depends on the gene that was drawn.
func (a *assembly) Validate() error {
	err := cmp.Or(a.validate(), oneTo("gene", a.Gene, 1<<20), oneTo("length", a.Length, 1024), oneTo("segments", a.Segments, 1<<24))
	if err != nil {
		return err
	}
	if a.Length > a.Gene {
		return fmt.Errorf("--length must be at most --gene, %d, not %d", a.Gene, a.Length)
	}
	a.sample, err = genome.Cut(a.Gene, a.Length, a.Segments, a.Seed)
	return err
}

func (a *assembly) trials() []harness.Trial {
	return []harness.Trial{{
		Params: harness.Params{
			"gene": a.Gene, "length": a.Length, "segments": a.Segments, "workers": a.Workers, "rounds": a.Rounds, "seed": a.Seed,
		},
		Run: func(ctx context.Context, m *harness.Meter) error { return a.compare(ctx, m, a.round) },
	}}
}

func (a *assembly) round(workers crew.Crew) harness.Round {
	var got string
	return harness.Round{
		Run: func(ctx context.Context) (_ int64, err error) {
			got, err = genome.Assemble(ctx, workers, a.sample.Segments, a.Gene)
			return int64(a.Segments), err
		},
		Check: func(context.Context) error { return a.sample.Check(got) },
	}
}
