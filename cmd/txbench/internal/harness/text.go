package harness

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
)

// WriteText writes the report for a person to read.
func (r Report) WriteText(w io.Writer) error {
	var out strings.Builder
	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "workload\t%s\ncpus\t%d\n", r.Workload, r.CPUs)
	if len(r.Points) == 0 {
		fmt.Fprintf(table, "settings\t%s\n", pairs(r.Params, "%s=%v", " "))
	}
	if r.Stats != nil {
		r.writeStats(table)
	}
	for _, name := range slices.Sorted(maps.Keys(r.Figures)) {
		fmt.Fprintf(table, "%s\t%s\n", name, strconv.FormatFloat(r.Figures[name], 'f', -1, 64))
	}
	if len(r.Variants) > 0 {
		writeVariants(table, r.Variants)
	}
	r.writeCurves(table)
	if r.Verified {
		fmt.Fprint(table, "verified\tyes\n")
	} else {
		fmt.Fprintf(table, "verified\tNO: %s\n", r.Error)
	}
	_ = table.Flush() // a Builder does not fail
	_, err := io.WriteString(w, out.String())
	return err
}

func (r Result) writeStats(w io.Writer) {
	l := r.Latency
	fmt.Fprintf(w, "throughput\t%.0f ops/s (%d ops in %.3f s)\n", r.OpsPerSecond, r.Ops, r.Seconds)
	fmt.Fprintf(w, "latency\tp50 %v, p90 %v, p99 %v, p99.9 %v, max %v\n",
		short(l.P50), short(l.P90), short(l.P99), short(l.P999), short(l.Max))
	fmt.Fprintf(w, "commits\t%d\n", r.Commits)
	fmt.Fprintf(w, "aborts\t%s\n", pairs(r.Aborts, "%s %d", ", "))
	fmt.Fprintf(w, "clusters\t%s\n", pairs(r.ClusterSizes, "%[2]d of size %[1]d", ", "))
	fmt.Fprintf(w, "share of time\tcluster search %.1f%%, collective commit %.1f%%\n", 100*r.SearchShare, 100*r.CommitShare)
}

func (r Report) writeCurves(w io.Writer) {
	for i, p := range r.Points {
		if i == 0 || p.Curve != r.Points[i-1].Curve {
			fixed := maps.Clone(p.Params)
			delete(fixed, p.Curve)
			fmt.Fprintf(w, "\nover %s, at %s\n", p.Curve, pairs(fixed, "%s=%v", " "))
			fmt.Fprintf(w, "%s\tseconds\tops/s\tp50\tp99\taborts\tsearch\tcommit\n", p.Curve)
		}
		var aborts int64
		for _, n := range p.Aborts {
			aborts += n
		}
		fmt.Fprintf(w, "%v\t%.4f\t%.0f\t%v\t%v\t%d\t%.1f%%\t%.1f%%\n", p.Params[p.Curve], p.Seconds, p.OpsPerSecond,
			short(p.Latency.P50), short(p.Latency.P99), aborts, 100*p.SearchShare, 100*p.CommitShare)
	}
	if len(r.Points) > 0 {
		fmt.Fprintln(w)
	}
}

// pairs formats each key and value of m, in the order of the keys.
func pairs[K cmp.Ordered, V any](m map[K]V, format, separator string) string {
	var parts []string
	for _, key := range slices.Sorted(maps.Keys(m)) {
		parts = append(parts, fmt.Sprintf(format, key, m[key]))
	}
	return cmp.Or(strings.Join(parts, separator), "none")
}

// short rounds d to three digits.
func short(d time.Duration) time.Duration {
	unit := time.Duration(1)
	for d/unit >= 1000 {
		unit *= 10
	}
	return d.Round(unit)
}
