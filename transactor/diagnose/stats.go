package diagnose

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"slices"
)

// Stats is what a [Collector] has counted.
type Stats struct {
	// Commits counts transactions, each member of a cluster among them.
	Commits uint64
	// Aborts counts attempts rolled back, by cause: conflict, dependency, no_order,
	// retry, error, panic, veto, cancelled, stopped or deadlock.
	Aborts map[string]uint64
	// Clusters counts committed clusters of two or more, by size rounded up to a
	// power of two.
	Clusters map[int]uint64
	// Mailboxes has the number of messages waiting for each transactor.
	Mailboxes map[string]int
	// Contended has up to ten variables, the one with most conflicts first.
	Contended []Contention
}

// Contention is the number of attempts lost over the variables of one name.
type Contention struct {
	Variable  string // from tl2.NewNamedVar, or else its address
	Conflicts uint64 // exact until 128 names have had conflicts, and then a lower bound
}

// LogValue implements [slog.LogValuer]. It leaves out empty mailboxes.
func (s Stats) LogValue() slog.Value {
	var contended []slog.Attr
	for _, c := range s.Contended {
		contended = append(contended, slog.Uint64(c.Variable, c.Conflicts))
	}
	return slog.GroupValue(
		slog.Uint64("commits", s.Commits),
		group("aborts", s.Aborts), group("clusters", s.Clusters), group("mailboxes", s.Mailboxes),
		slog.GroupAttrs("contended", contended...),
	)
}

func group[K cmp.Ordered, N int | uint64](name string, counts map[K]N) slog.Attr {
	var attrs []slog.Attr
	for _, key := range slices.Sorted(maps.Keys(counts)) {
		if counts[key] != 0 {
			attrs = append(attrs, slog.Any(fmt.Sprint(key), counts[key]))
		}
	}
	return slog.GroupAttrs(name, attrs...)
}
