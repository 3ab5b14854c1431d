package workload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/alecthomas/kong"

	"github.com/transactors/transactors/cmd/internal/cli"
	"github.com/transactors/transactors/cmd/internal/scratchdb"
	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// papers is Lesani and Palsberg's two-tier application. An operation adds one paper. They
// go one at a time, so the shares of time are shares of each operation.
type papers struct {
	DSN        string  `help:"Use this PostgreSQL database, in a schema that is dropped afterwards. Without it, a temporary SQLite one."`
	Papers     int     `default:"2000" help:"Papers that the application and the database add as a cluster."`
	AbortRate  float64 `default:"0" help:"Chance, from 0 to below 1, that the application aborts once the rows are in and tries again."`
	Rounds     int     `default:"9" help:"Rounds of the comparison with a plain sql.Tx."`
	Iterations int     `default:"200" help:"Transactions of each variant in each round."`
}

// Validate refuses bad flags.
func (p *papers) Validate(parsed *kong.Context) error {
	if math.IsNaN(p.AbortRate) || p.AbortRate < 0 || p.AbortRate >= 1 {
		return fmt.Errorf("--abort-rate must be at least 0 and below 1, not %v", p.AbortRate)
	}
	if cli.Given(parsed, "dsn") {
		if err := scratchdb.CheckDSN(p.DSN); err != nil {
			return fmt.Errorf("--dsn is %w", err)
		}
	}
	return cmp.Or(oneTo("papers", p.Papers, 1_000_000), oneTo("rounds", p.Rounds, 1000), oneTo("iterations", p.Iterations, 100_000))
}

func (p *papers) trials() []harness.Trial {
	database := "sqlite"
	if p.DSN != "" {
		database = "postgres"
	}
	return []harness.Trial{{
		Params: harness.Params{
			"database": database, "papers": p.Papers, "abort_rate": p.AbortRate, "rounds": p.Rounds, "iterations": p.Iterations,
		},
		Run: func(ctx context.Context, m *harness.Meter) error {
			use := func(d scratchdb.Database) error { return p.run(ctx, m, d) }
			if p.DSN != "" {
				return scratchdb.WithPostgres(ctx, p.DSN, use)
			}
			return scratchdb.WithSQLite(ctx, use)
		},
	}}
}

func (p *papers) run(ctx context.Context, m *harness.Meter, d scratchdb.Database) error {
	tables, err := newArchive(ctx, d)
	if err != nil {
		return err
	}
	memory := newBibliography()
	if err := p.addInClusters(ctx, m, memory, tables); err != nil {
		return err
	}
	if err := agree(ctx, memory, tables, p.Papers); err != nil {
		return err
	}
	return p.compare(ctx, m, tables)
}

func (p *papers) addInClusters(ctx context.Context, m *harness.Meter, memory bibliography, tables archive) error {
	injected := 0
	defer func() { m.Figure("injected_aborts", float64(injected)) }()
	return cli.WithSystem(ctx, func(system *transactor.System) error {
		database, err := transactor.Serve(system, func(tx *tl2.Tx, added paper) (struct{}, error) {
			return struct{}{}, tables.insert(tx.Context(), tables.DB.In(tx), added)
		}, transactor.WithName("the database"))
		if err != nil {
			return err
		}
		application, err := transactor.Serve(system, func(tx *tl2.Tx, added paper) (struct{}, error) {
			memory.add(tx, added)
			ack, err := database.Request(tx, added).Wait(tx)
			if err == nil && rand.Float64() < p.AbortRate {
				err = errInjected
			}
			return ack, err
		}, transactor.WithName("the application"))
		if err != nil {
			return err
		}
		return m.Measure(ctx, 1, p.Papers, func(ctx context.Context, _, id int) error {
			for added := newPaper(id); ; injected++ {
				if _, err := application.Ask(ctx, added); !errors.Is(err, errInjected) {
					return err
				}
			}
		})
	})
}

// compare has both variants add to the same tables, so that neither has the smaller index.
func (p *papers) compare(ctx context.Context, m *harness.Meter, tables archive) error {
	next := p.Papers
	variant := func(name string, add func(context.Context, paper) error) harness.Variant {
		return harness.Variant{Name: name, Prepare: func(context.Context, int) (harness.Round, error) {
			batch := make([]paper, p.Iterations)
			for i := range batch {
				batch[i] = newPaper(next)
				next++
			}
			return harness.Round{
				Run: func(ctx context.Context) (int64, error) {
					for _, added := range batch {
						if err := add(ctx, added); err != nil {
							return 0, err
						}
					}
					return int64(len(batch)), nil
				},
				Check: func(ctx context.Context) error { return tables.holds(ctx, batch) },
			}, nil
		}}
	}
	return m.Compare(ctx, p.Rounds, variant("sql.Tx", tables.addPlainly), variant("sqltx", tables.addAtomically))
}
