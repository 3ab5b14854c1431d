package workload

import (
	"cmp"
	"context"
	"math/rand/v2"

	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/tl2"
)

// vacation is STAMP's travel agency. An operation is one transaction.
type vacation struct {
	Workers    int     `default:"8" help:"Clients that run at once."`
	Contention string  `default:"high" enum:"low,high" help:"low: up to 4 items a transaction, from 90% of the ids. high: up to 8, from 10%."`
	Relations  int     `default:"65536" help:"Ids in each table."`
	Contest    contest `embed:"" set:"iterations=2000" set:"rounds=3"` //nolint:staticcheck // kong reads every set
}

var vacationVariants = []string{"hashmap", "skiplist", "cop", "plain"}

const mostQueries = 8

// Validate refuses bad flags.
func (v *vacation) Validate() error {
	return cmp.Or(between("workers", v.Workers, 1, mostWorkers), between("relations", v.Relations, 1, mostElements/4),
		v.Contest.validate(vacationVariants))
}

func (v *vacation) trials() []harness.Trial {
	// An agency lasts through the rounds, since filling one takes longer than a round.
	agencies := map[string]*agency{}
	params := harness.Params{"workers": v.Workers, "contention": v.Contention, "relations": v.Relations}
	return v.Contest.trials(vacationVariants, params, func(ctx context.Context, variant string, round int) (_ harness.Round, err error) {
		if round == 0 {
			agencies[variant], err = newAgency(ctx, variant, v.Relations)
		}
		a := agencies[variant]
		return harness.Round{
			Run: v.Contest.repeat(v.Workers, round, func(ctx context.Context, random *rand.Rand, _, _ int) error {
				return v.transact(ctx, a, random)
			}),
			Check: func(ctx context.Context) error { return tl2.Atomically(ctx, a.check) },
		}, err
	})
}

// transact makes its choices outside the transaction, so that every attempt is alike.
func (v *vacation) transact(ctx context.Context, a *agency, random *rand.Rand) error {
	most, percent := mostQueries, 10
	if v.Contention == "low" {
		most, percent = 4, 90
	}
	ids := max(1, v.Relations*percent/100)
	var room [mostQueries]query
	queries := room[:1+random.IntN(most)]
	for i := range queries {
		queries[i] = query{itemKey{random.IntN(itemKinds), 1 + random.IntN(ids)}, random.IntN(2) == 0, randomPrice(random)}
	}
	percentile, customer := random.IntN(100), 1+random.IntN(ids)
	return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
		switch {
		case percentile < 80:
			a.reserve(tx, customer, queries)
		case percentile < 90:
			return a.deleteCustomer(tx, customer)
		default:
			a.restock(tx, queries)
		}
		return nil
	})
}
