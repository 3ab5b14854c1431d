package demo

import (
	"context"
	"errors"
	"fmt"

	"github.com/transactors/transactors/cmd/internal/scratchdb"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

type sqlDemo struct{}

// price is a request to the database's clerk.
type price int

func (p price) String() string { return fmt.Sprintf("price %d", int(p)) }

func (sqlDemo) intro() string {
	return "A shop caches the price of tea (3), and raises it to 4.\n" +
		"A clerk, in its own transaction, runs the UPDATE in SQLite and answers with what the row then holds."
}

func (d sqlDemo) play(ctx context.Context, s *stage) error {
	return scratchdb.WithSQLite(ctx, func(database scratchdb.Database) error { return d.playIn(ctx, s, database) })
}

func (sqlDemo) playIn(ctx context.Context, s *stage, database scratchdb.Database) error {
	_, err := database.Pool.ExecContext(ctx,
		"CREATE TABLE prices (item TEXT PRIMARY KEY, price INTEGER); INSERT INTO prices VALUES ('tea', 3)")
	if err != nil {
		return err
	}
	cached := tl2.NewVar(3)
	changes, answers := mailbox.New[price](), mailbox.New[string]()
	regret := errors.New("fails on purpose, after both have changed")
	shop := func(tx *tl2.Tx, first bool) error {
		cached.Set(tx, cached.Get(tx)+1)
		if err := changes.Send(tx, price(cached.Get(tx))); err != nil {
			return err
		}
		if _, err := answers.Receive(tx); err != nil || !first {
			return err
		}
		return regret
	}
	clerk := func(tx *tl2.Tx, _ bool) error {
		wanted, err := changes.Receive(tx)
		if err != nil {
			return err
		}
		var stored int
		err = database.DB.In(tx).QueryRowContext(tx.Context(),
			"UPDATE prices SET price = ? WHERE item = 'tea' RETURNING price", int(wanted)).Scan(&stored)
		if err != nil {
			return err
		}
		return answers.Send(tx, fmt.Sprintf("the row has %d", stored))
	}
	return twoTries{
		parties: []party{{"shop", shop}, {"clerk", clerk}},
		culprit: "shop", failure: regret,
		state: func() string {
			var stored int
			if err := database.Pool.QueryRowContext(ctx, "SELECT price FROM prices").Scan(&stored); err != nil {
				return err.Error()
			}
			return fmt.Sprintf("the cache has %d, the database has %d", cached.Load(), stored)
		},
		afterFirst:  "the cache has 3, the database has 3",
		afterSecond: "the cache has 4, the database has 4",
	}.play(ctx, s)
}
