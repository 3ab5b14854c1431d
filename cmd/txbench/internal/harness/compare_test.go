package harness

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

// sleeper takes so many nanoseconds an operation in each round, and fails its check after the last.
func sleeper(name string, order *string, each ...time.Duration) Variant {
	return Variant{name, func(_ context.Context, round int) (Round, error) {
		time.Sleep(time.Hour)
		return Round{
			Run: func(context.Context) (int64, error) {
				*order += name
				time.Sleep(10 * each[round%len(each)])
				return 10, nil
			},
			Check: func(context.Context) error {
				time.Sleep(time.Hour)
				if round >= len(each) {
					return errors.New("wrong")
				}
				return nil
			},
		}, nil
	}}
}

func TestComparisonGivesTheMedianOfRatiosOverCompleteRounds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var order string
		report, err := Run(t.Context(), "w", []Trial{{Run: func(ctx context.Context, m *Meter) error {
			return m.Compare(ctx, 9, sleeper("a", &order, 10, 20, 100), sleeper("b", &order, 30, 100, 50))
		}}}, nil)
		require.EqualError(t, err, "b, round 4: wrong")
		require.False(t, report.Verified)
		require.Equal(t, "abbaabb", order)
		require.EqualValues(t, 70, report.Ops)
		a, b := report.Variants[0], report.Variants[1]
		require.Equal(t, []float64{20, 1, 50, 3}, []float64{a.NsPerOp, a.Ratio, b.NsPerOp, b.Ratio})

		var out strings.Builder
		require.NoError(t, errors.Join(report.WriteText(&out), report.WriteJSON(&out)))
		require.Regexp(t, `\nb +50\.0 +\S+ +3\.000\n`, out.String())
		require.Contains(t, out.String(), `{"name":"b","ns_per_op":50,`)
		require.NotContains(t, out.String(), "latency")
	})
}
