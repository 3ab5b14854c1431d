package workload

import (
	"context"
	"fmt"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
)

const (
	authorsEach = 4
	authorCount = 1000
)

type paper struct {
	id      int
	title   string
	authors [authorsEach]string
}

func authorName(n int) string { return fmt.Sprintf("Author %d", n%authorCount) }

func newPaper(id int) paper {
	p := paper{id: id, title: fmt.Sprintf("Paper %d", id)}
	for i := range p.authors {
		p.authors[i] = authorName(id%authorCount*7 + i*31)
	}
	return p
}

// credit is an immutable list of an author's papers.
type credit struct {
	paper   int
	earlier *credit
}

// bibliography is what the application keeps in memory.
type bibliography struct {
	titles  *boost.HashMap[int, string]
	authors *boost.HashMap[string, *credit]
}

func newBibliography() bibliography {
	return bibliography{boost.NewHashMap[int, string](), boost.NewHashMap[string, *credit]()}
}

func (b bibliography) add(tx *tl2.Tx, p paper) {
	b.titles.Put(tx, p.id, p.title)
	for _, name := range p.authors {
		earlier, _ := b.authors.Get(tx, name)
		b.authors.Put(tx, name, &credit{p.id, earlier})
	}
}

// facts lists the titles of the papers below count, and every author's papers.
func (b bibliography) facts(ctx context.Context, count int) (facts []fact, err error) {
	err = inBatches(ctx, count+authorCount, func(tx *tl2.Tx, i int) {
		var found []fact
		if i < count {
			if title, ok := b.titles.Get(tx, i); ok {
				found = append(found, fact{i, "title", title})
			}
		} else {
			name := authorName(i - count)
			for c, _ := b.authors.Get(tx, name); c != nil; c = c.earlier {
				found = append(found, fact{c.paper, "author", name})
			}
		}
		tx.AfterCommit(func() { facts = append(facts, found...) })
	})
	return facts, err
}

// fact is a paper's title, or one of its authors.
type fact struct {
	paper      int
	kind, text string
}

// agree checks that memory and the database hold the same, and that it is count papers.
func agree(ctx context.Context, memory bibliography, tables archive, count int) error {
	remembered, err := memory.facts(ctx, count)
	if err != nil {
		return err
	}
	if err := tables.match(ctx, 0, remembered); err != nil {
		return fmt.Errorf("memory and the database disagree: %w", err)
	}
	if want := count * (1 + authorsEach); len(remembered) != want {
		return fmt.Errorf("memory and the database hold %d titles and authors, not %d", len(remembered), want)
	}
	return nil
}
