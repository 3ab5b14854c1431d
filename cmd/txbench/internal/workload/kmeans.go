package workload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/alecthomas/kong"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/txbench/internal/crew"
	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/cmd/txbench/internal/kmeans"
)

// clustering is STAMP's kmeans. An operation is one point in one pass.
type clustering struct {
	Input      string `placeholder:"FILE" help:"Text file with one point a line: a whole-number id, then coordinates. Without it, Gaussian blobs are generated."`
	Clusters   int    `default:"15" help:"Clusters to find: 15 is high contention, 40 low."`
	Points     int    `default:"8192" help:"Points to generate."`
	Dimensions int    `default:"16" help:"Coordinates of a generated point."`
	hosted
}

const (
	maxCoordinates = 1 << 24
	maxInputBytes  = 256 << 20
)

// Validate refuses bad flags.
func (c *clustering) Validate(parsed *kong.Context) error {
	err := cmp.Or(c.validate(), positive("clusters", c.Clusters), positive("points", c.Points), positive("dimensions", c.Dimensions))
	switch {
	case err != nil:
		return err
	case c.Input == "" && cli.Given(parsed, "input"):
		return errors.New("--input needs a file's name")
	case c.Input != "" && (cli.Given(parsed, "points") || cli.Given(parsed, "dimensions") || cli.Given(parsed, "seed")):
		return errors.New("--points, --dimensions and --seed are for generated points: leave them out with --input")
	case c.Points > maxCoordinates/c.Dimensions:
		return fmt.Errorf("--points times --dimensions must be at most %d, not %d times %d", maxCoordinates, c.Points, c.Dimensions)
	case c.Input == "":
		return c.fits(c.Points)
	}
	return nil
}

func (c *clustering) fits(points int) error {
	if c.Clusters > points {
		return fmt.Errorf("--clusters must be at most the number of points, %d, not %d", points, c.Clusters)
	}
	return nil
}

func (c *clustering) trials() []harness.Trial {
	params := harness.Params{"clusters": c.Clusters, "workers": c.Workers, "rounds": c.Rounds}
	if c.Input == "" {
		params["seed"] = c.Seed
	} else {
		params["input"] = c.Input
	}
	return []harness.Trial{{Params: params, Run: c.run}}
}

func (c *clustering) load() (kmeans.Points, error) {
	if c.Input == "" {
		return kmeans.Blobs(c.Points, c.Dimensions, c.Clusters, c.Seed), nil
	}
	file, err := os.Open(c.Input)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxInputBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxInputBytes {
		return nil, fmt.Errorf("%s: larger than %d MiB", c.Input, maxInputBytes>>20)
	}
	points, err := kmeans.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.Input, err)
	}
	return points, c.fits(len(points))
}

func (c *clustering) run(ctx context.Context, m *harness.Meter) error {
	_ = m.Compare(ctx, 0) // so that a bad file's report has no latencies; no rounds cannot fail
	points, err := c.load()
	if err != nil {
		return err
	}
	points.Normalise()
	want, err := kmeans.Sequential(ctx, points, c.Clusters)
	if err != nil {
		return err
	}
	m.Figure("points", float64(len(points)))
	m.Figure("dimensions", float64(len(points[0])))
	m.Figure("passes", float64(want.Passes))
	m.Figure("spread", math.Round(want.Spread(points)*1e6)/1e6)
	return c.compare(ctx, m, func(workers crew.Crew) harness.Round {
		var got kmeans.Result
		return harness.Round{
			Run: func(ctx context.Context) (_ int64, err error) {
				got, err = kmeans.Run(ctx, workers, points, c.Clusters)
				return int64(got.Passes) * int64(len(points)), err
			},
			Check: func(context.Context) error { return got.Check(points, want) },
		}
	})
}
