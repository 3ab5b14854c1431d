package workload

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/transactors/transactors/cmd/txbench/internal/harness"
)

// sets looks up, adds and removes random keys, one to a transaction.
type sets struct {
	Workers   int     `default:"2" help:"Goroutines that run at once."`
	Structure string  `default:"tree" enum:"tree,list,skiplist" help:"tree, list or skiplist."`
	Keys      int     `default:"1024" help:"Keys in the set at the start, from a range twice as large."`
	Lookups   int     `default:"98" help:"Percentage of look-ups. The rest are adds and removes, evenly."`
	Contest   contest `embed:"" set:"iterations=50000"`
}

func (s *sets) variants() []string {
	if s.Structure == "skiplist" {
		return []string{"key-locks", "one-lock", "plain", "mutex"}
	}
	return []string{"cop", "plain", "mutex"}
}

// Validate refuses bad flags.
func (s *sets) Validate() error {
	return cmp.Or(between("workers", s.Workers, 1, mostWorkers), between("keys", s.Keys, 1, mostElements),
		between("lookups", s.Lookups, 0, 100), s.Contest.validate(s.variants()))
}

func (s *sets) trials() []harness.Trial {
	params := harness.Params{"workers": s.Workers, "structure": s.Structure, "keys": s.Keys, "lookups": s.Lookups}
	return s.Contest.trials(s.variants(), params, func(ctx context.Context, variant string, round int) (harness.Round, error) {
		return s.prepare(ctx, newKeySet(s.Structure, variant), round)
	})
}

// fixedKey reports whether nobody changes key, so that a look-up has one right answer.
func fixedKey(key int) bool { return key%16 >= 14 }

// prepare fills set with the even keys.
func (s *sets) prepare(ctx context.Context, set keySet, round int) (harness.Round, error) {
	order := dice(round, -1).Perm(s.Keys)
	if s.Structure == "list" { // in any other order, filling takes quadratic time
		slices.SortFunc(order, func(a, b int) int { return b - a })
	}
	net := make([]atomic.Int32, 2*s.Keys) // adds less removes, of those that took effect
	for _, half := range order {
		if _, err := set.apply(ctx, setAdd, 2*half); err != nil {
			return harness.Round{}, err
		}
		net[2*half].Store(1)
	}
	op := func(ctx context.Context, random *rand.Rand, _, _ int) error {
		key, roll := random.IntN(len(net)), random.IntN(200)
		if roll < 2*s.Lookups {
			found, err := set.apply(ctx, setContains, key)
			if err == nil && fixedKey(key) && found != (key%2 == 0) {
				return fmt.Errorf("a look-up of key %d, which nobody changes, said %t", key, found)
			}
			return err
		}
		if fixedKey(key) {
			key -= 2
		}
		change := setAdd
		if roll%2 == 0 {
			change = setRemove
		}
		changed, err := set.apply(ctx, change, key)
		if changed {
			net[key].Add(int32(change))
		}
		return err
	}
	check := func(ctx context.Context) error {
		keys, err := set.sorted(ctx)
		if err != nil {
			return err
		}
		var want []int
		for key := range net {
			if n := net[key].Load(); n == 1 {
				want = append(want, key)
			} else if n != 0 {
				return fmt.Errorf("the adds less the removes of key %d come to %d", key, n)
			}
		}
		if !slices.Equal(keys, want) {
			return fmt.Errorf("the set's %d keys are not the %d that its adds and removes leave", len(keys), len(want))
		}
		return nil
	}
	return harness.Round{Run: s.Contest.repeat(s.Workers, round, op), Check: check}, nil
}
