package sqltx_test

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/sqltx"
)

// A count in memory stays equal to the number of rows, even when an insert fails.
func Example() {
	ctx := context.Background()
	pool, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		panic(err)
	}
	defer pool.Close()
	pool.SetMaxOpenConns(1) // each connection would have a database of its own
	if _, err := pool.ExecContext(ctx, "CREATE TABLE guests (name TEXT PRIMARY KEY)"); err != nil {
		panic(err)
	}
	db, err := sqltx.New(ctx, pool)
	if err != nil {
		panic(err)
	}
	defer func() { _ = db.Close() }()

	guests := tl2.NewVar(0)
	for _, name := range []string{"Ada", "Grace", "Ada"} {
		err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			guests.Set(tx, guests.Get(tx)+1)
			_, err := db.In(tx).ExecContext(ctx, "INSERT INTO guests VALUES (?)", name)
			return err
		})
		fmt.Println(name, err == nil, guests.Load())
	}
	// Output:
	// Ada true 1
	// Grace true 2
	// Ada false 2
}
