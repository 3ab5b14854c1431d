package report

import (
	"fmt"
	"slices"

	"github.com/transactors/transactors/cmd/txbench/internal/harness"
	"github.com/transactors/transactors/cmd/txbench/internal/page"
)

// bench turns runs into charts. After its first error it runs nothing.
type bench struct {
	run     func(line string) (harness.Report, error)
	quick   bool
	results map[string]harness.Report // by command line, since two charts may share a run
	err     error
}

// row is a command line, and its label in a chart.
type row struct{ label, line string }

// size picks between the real value of a flag and the one for --quick.
func (b *bench) size(full, quick int) int {
	if b.quick {
		return quick
	}
	return full
}

func (b *bench) measure(c *page.Chart, line string) harness.Report {
	c.Commands = append(c.Commands, "txbench "+line)
	r, known := b.results[line]
	if !known && b.err == nil {
		var err error
		if r, err = b.run(line); err != nil {
			b.err = fmt.Errorf("%s: %w", line, err)
		}
		b.results[line] = r
	}
	return r
}

func add(c *page.Chart, label, series string, value float64) {
	if !slices.Contains(c.Labels, label) {
		c.Labels = append(c.Labels, label)
	}
	at := slices.IndexFunc(c.Series, func(s page.Series) bool { return s.Name == series })
	if at < 0 {
		at, c.Series = len(c.Series), append(c.Series, page.Series{Name: series})
	}
	c.Series[at].Values = append(c.Series[at].Values, value)
}

// contest charts the speed of each row's variants. flags are for every row.
func (b *bench) contest(c page.Chart, flags string, rows ...row) page.Chart {
	c.Unit = "Thousands of operations a second; more is better"
	for _, r := range rows {
		for _, v := range b.measure(&c, r.line+" "+flags).Variants {
			add(&c, r.label, v.Name, 1e6/max(v.NsPerOp, 1))
		}
	}
	return c
}

// overhead charts the time of each row's variants over its first's.
func (b *bench) overhead(c page.Chart, rows ...row) page.Chart {
	for _, r := range rows {
		for _, v := range b.measure(&c, r.line).Variants {
			add(&c, r.label, v.Name, v.Ratio)
		}
	}
	return c
}

// sweep charts one curve of each row, as a line.
func (b *bench) sweep(c page.Chart, curve string, rows ...row) page.Chart {
	c.Unit = "Milliseconds until every client has finished; less is better"
	for _, r := range rows {
		for _, p := range b.measure(&c, r.line).Points {
			if p.Curve == curve {
				add(&c, fmt.Sprint(p.Params[curve]), r.label, 1000*p.Seconds)
			}
		}
	}
	return c
}

func (b *bench) shares(c page.Chart, line string) page.Chart {
	c.Unit = "Percent of the time; less is better"
	if stats := b.measure(&c, line).Stats; stats != nil {
		add(&c, "cluster search", "share", 100*stats.SearchShare)
		add(&c, "collective commit", "share", 100*stats.CommitShare)
	}
	return c
}

// inserts charts a store's speed as its writers grow.
func (b *bench) inserts(c page.Chart, keys int) page.Chart {
	c.Unit = "Durable inserts a second; more is better"
	for _, writers := range []int{1, 2, 4, 8} {
		for _, mode := range []string{"goroutines", "processes"} {
			if stats := b.measure(&c, fmt.Sprintf("store --mode %s --workers %d --keys %d", mode, writers, keys)).Stats; stats != nil {
				add(&c, fmt.Sprint(writers, " writing"), mode, stats.OpsPerSecond)
			}
		}
	}
	return c
}
