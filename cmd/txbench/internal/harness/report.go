package harness

import (
	"encoding/json"
	"io"
	"time"
)

// Report is all that a workload prints. Its JSON names are kept for good, and
// listed in docs/commands.md.
type Report struct {
	Workload string   `json:"workload"`
	CPUs     int      `json:"cpus"`
	Result            // for a sweep, only the totals
	Points   []Result `json:"points,omitempty"`
	Error    string   `json:"error,omitempty"`
}

// Result is the outcome of one trial.
type Result struct {
	Curve    string             `json:"curve,omitempty"`
	Params   Params             `json:"params,omitempty"`
	Ops      int64              `json:"ops"`
	Seconds  float64            `json:"seconds"`
	Verified bool               `json:"verified"`
	*Stats                      // nil in a comparison
	Variants []Comparison       `json:"variants,omitempty"`
	Figures  map[string]float64 `json:"figures,omitempty"`
}

// Stats are a trial's measurements.
type Stats struct {
	OpsPerSecond float64          `json:"ops_per_second"`
	Latency      Latency          `json:"latency_ns"`
	Commits      int64            `json:"commits"`
	Aborts       map[string]int64 `json:"aborts"`
	ClusterSizes map[int]int64    `json:"cluster_sizes"`
	SearchShare  float64          `json:"search_share"`
	CommitShare  float64          `json:"commit_share"`
}

// Latency holds percentiles of the time that an operation took.
type Latency struct {
	P50  time.Duration `json:"p50"`
	P90  time.Duration `json:"p90"`
	P99  time.Duration `json:"p99"`
	P999 time.Duration `json:"p999"`
	Max  time.Duration `json:"max"`
}

func (r *Report) add(result Result) {
	if result.Curve == "" {
		r.Result = result
		return
	}
	r.Points = append(r.Points, result)
	r.Ops += result.Ops
	r.Seconds += result.Seconds
	r.Verified = result.Verified // no trial follows one that failed
}

// WriteJSON writes the report as one object on one line.
func (r Report) WriteJSON(w io.Writer) error { return json.NewEncoder(w).Encode(r) }
