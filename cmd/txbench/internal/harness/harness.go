// Package harness runs a workload's trials, measures them and reports on them.
//
// Runtime events are process-wide, so one trial runs at a time.
package harness

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
)

// Params are a trial's settings, by their names in the report.
type Params map[string]any

// Trial is one run of a workload.
type Trial struct {
	// Curve is, in a sweep, the name of the parameter that varies. Otherwise it
	// is empty, and the trial is the only one.
	Curve  string
	Params Params
	// Run sets up, calls Meter.Measure or Meter.Compare, and checks the result.
	// It returns nil only if that is right.
	Run func(ctx context.Context, m *Meter) error
}

// Run runs the trials in order until one fails, showing progress on terminal
// unless that is nil. Even with an error, the report has what was measured.
func Run(ctx context.Context, workload string, trials []Trial, terminal io.Writer) (Report, error) {
	report := Report{Workload: workload, CPUs: runtime.GOMAXPROCS(0)}
	for i, trial := range trials {
		m := &Meter{label: workload, terminal: terminal}
		if len(trials) > 1 {
			m.label = fmt.Sprintf("%s, run %d of %d", workload, i+1, len(trials))
		}
		err := trial.Run(ctx, m)
		if cause := context.Cause(ctx); err != nil && cause != nil && !errors.Is(err, cause) {
			err = fmt.Errorf("%w: %w", cause, err) // a transaction or a driver says only that the context ended
		}
		result := m.result()
		result.Curve, result.Params, result.Verified = trial.Curve, trial.Params, err == nil
		report.add(result)
		if err != nil {
			report.Error = err.Error()
			return report, err
		}
	}
	return report, nil
}
