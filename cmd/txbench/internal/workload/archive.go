package workload

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/transactors/transactors/cmd/internal/scratchdb"
	"github.com/transactors/transactors/tl2"
)

// archive is the papers' tables. Its statements suit both SQLite and PostgreSQL.
type archive struct {
	scratchdb.Database
	insertPaper, insertAuthor, selectFacts string
}

func newArchive(ctx context.Context, d scratchdb.Database) (archive, error) {
	_, err := d.Pool.ExecContext(ctx, fmt.Sprintf(
		"CREATE TABLE %[1]spapers (id INTEGER PRIMARY KEY, title TEXT NOT NULL); "+
			"CREATE TABLE %[1]sauthors (paper INTEGER, name TEXT, PRIMARY KEY (paper, name))", d.Prefix))
	return archive{
		Database:     d,
		insertPaper:  "INSERT INTO " + d.Prefix + "papers (id, title) VALUES ($1, $2)",
		insertAuthor: "INSERT INTO " + d.Prefix + "authors (paper, name) VALUES ($1, $2)",
		selectFacts: "SELECT id, 'title', title FROM " + d.Prefix + "papers WHERE id >= $1 UNION ALL " +
			"SELECT paper, 'author', name FROM " + d.Prefix + "authors WHERE paper >= $1",
	}, err
}

type executor interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
}

func (a archive) insert(ctx context.Context, in executor, p paper) error {
	if _, err := in.ExecContext(ctx, a.insertPaper, p.id, p.title); err != nil {
		return err
	}
	for _, name := range p.authors {
		if _, err := in.ExecContext(ctx, a.insertAuthor, p.id, name); err != nil {
			return err
		}
	}
	return nil
}

func (a archive) addPlainly(ctx context.Context, p paper) error {
	tx, err := a.Pool.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	if err := a.insert(ctx, tx, p); err != nil {
		_ = tx.Rollback() // err is the cause
		return err
	}
	return tx.Commit()
}

func (a archive) addAtomically(ctx context.Context, p paper) error {
	return tl2.Atomically(ctx, func(tx *tl2.Tx) error { return a.insert(ctx, a.DB.In(tx), p) })
}

// holds checks that the latest papers are exactly those of batch.
func (a archive) holds(ctx context.Context, batch []paper) error {
	var want []fact
	for _, p := range batch {
		want = append(want, fact{p.id, "title", p.title})
		for _, name := range p.authors {
			want = append(want, fact{p.id, "author", name})
		}
	}
	return a.match(ctx, batch[0].id, want)
}

// match checks that the rows of the papers from first on are exactly want.
func (a archive) match(ctx context.Context, first int, want []fact) error {
	missing := make(map[fact]int, len(want))
	for _, f := range want {
		missing[f]++
	}
	rows, err := a.Pool.QueryContext(ctx, a.selectFacts, first)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var f fact
		if err := rows.Scan(&f.paper, &f.kind, &f.text); err != nil {
			return err
		}
		if missing[f]--; missing[f] < 0 {
			return fmt.Errorf("only the database has the %s %q for paper %d", f.kind, f.text, f.paper)
		}
	}
	if err := rows.Err(); err != nil {
		return err
	}
	for _, f := range want {
		if missing[f] > 0 {
			return fmt.Errorf("the database lacks the %s %q for paper %d", f.kind, f.text, f.paper)
		}
	}
	return nil
}
