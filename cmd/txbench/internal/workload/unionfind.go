package workload

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/transactors/transactors/cmd/txbench/internal/harness"
)

// unionfind joins and finds the sets of random elements, one call to a transaction.
type unionfind struct {
	Workers  int     `default:"2" help:"Goroutines that run at once."`
	Elements int     `default:"65536" help:"Elements, each in a set of its own at the start."`
	Unions   int     `default:"90" help:"Percentage of unions. The rest are finds."`
	Contest  contest `embed:"" set:"iterations=100000"`
}

var forestVariants = []string{"cop", "plain", "mutex"}

// Validate refuses bad flags.
func (u *unionfind) Validate() error {
	return cmp.Or(between("workers", u.Workers, 1, mostWorkers), between("elements", u.Elements, 1, mostElements),
		between("unions", u.Unions, 0, 100), u.Contest.validate(forestVariants))
}

func (u *unionfind) trials() []harness.Trial {
	params := harness.Params{"workers": u.Workers, "elements": u.Elements, "unions": u.Unions}
	return u.Contest.trials(forestVariants, params, func(_ context.Context, variant string, round int) (harness.Round, error) {
		return u.prepare(newForest(variant, u.Elements), round), nil
	})
}

// play returns a round's Run on f, and a count of its unions that joined two sets.
func (u *unionfind) play(f forest, round int) (run func(context.Context) (int64, error), joins func() int) {
	counts := make([]struct {
		n int
		_ padding
	}, u.Workers)
	run = u.Contest.repeat(u.Workers, round, func(ctx context.Context, random *rand.Rand, worker, _ int) error {
		a := random.IntN(u.Elements)
		if random.IntN(100) >= u.Unions {
			_, err := f.find(ctx, a)
			return err
		}
		joined, err := f.union(ctx, a, random.IntN(u.Elements))
		if joined {
			counts[worker].n++
		}
		return err
	})
	return run, func() (n int) {
		for i := range counts {
			n += counts[i].n
		}
		return n
	}
}

// The same unions give the same sets in any order, so the check plays them again.
func (u *unionfind) prepare(f forest, round int) harness.Round {
	run, joins := u.play(f, round)
	return harness.Round{Run: run, Check: func(ctx context.Context) error {
		model := newMutexForest(u.Elements)
		replay, wantJoins := u.play(model, round)
		if _, err := replay(ctx); err != nil {
			return err
		}
		if joins() != wantJoins() {
			return fmt.Errorf("%d unions joined two sets, not %d", joins(), wantJoins())
		}
		roots := map[int]int{} // the model's to f's
		for x := range u.Elements {
			root, err := f.find(ctx, x)
			if err != nil {
				return err
			}
			want := model.root(x)
			if known, ok := roots[want]; model.root(root) != want || ok && known != root {
				return fmt.Errorf("element %d is in the wrong set, that of %d", x, root)
			}
			roots[want] = root
		}
		return f.check(ctx)
	}}
}
