package otelmetrics_test

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	sdk "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/transactors/transactors/barrier"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
	"github.com/transactors/transactors/transactor/diagnose"
	"github.com/transactors/transactors/transactor/otelmetrics"
)

func collect(t *testing.T, reader sdk.Reader) map[string]int64 {
	var data metricdata.ResourceMetrics
	require.NoError(t, reader.Collect(t.Context(), &data))
	values := make(map[string]int64)
	for _, scope := range data.ScopeMetrics {
		for _, m := range scope.Metrics {
			var points []metricdata.DataPoint[int64]
			switch d := m.Data.(type) {
			case metricdata.Sum[int64]:
				points = d.DataPoints
			case metricdata.Gauge[int64]:
				points = d.DataPoints
			}
			for _, p := range points {
				values[m.Name+" "+p.Attributes.Encoded(attribute.DefaultEncoder())] = p.Value
			}
		}
	}
	return values
}

func TestEveryCountIsReportedUntilUnregistered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		system, reader := transactor.NewSystem(), sdk.NewManualReader()
		defer func() { assert.NoError(t, system.Shutdown(context.Background())) }()
		c := diagnose.NewCollector(system)
		defer c.Close()
		registration, err := otelmetrics.Register(sdk.NewMeterProvider(sdk.WithReader(reader)), c)
		require.NoError(t, err)
		b, err := barrier.New(system, 1, transactor.WithName("gate"))
		require.NoError(t, err)
		require.NoError(t, tl2.Atomically(t.Context(), b.Await))
		hot := tl2.NewNamedVar("hot\xff", 0)
		require.NoError(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error {
			if hot.Get(tx) == 0 {
				hot.Store(1)
			}
			hot.Set(tx, 2)
			return nil
		}))
		synctest.Wait()
		assert.Equal(t, map[string]int64{
			"transactors.commits ":                               3,
			"transactors.aborts cause=conflict":                  1,
			"transactors.clusters max_size=2":                    1,
			"transactors.mailbox.depth transactor=gate":          0,
			`transactors.variable.conflicts variable="hot\\xff"`: 1,
		}, collect(t, reader))
		require.NoError(t, registration.Unregister())
		assert.Empty(t, collect(t, reader))
	})
}

func TestNilArgumentsAreNamed(t *testing.T) {
	_, err := otelmetrics.Register(nil, new(diagnose.Collector))
	require.ErrorContains(t, err, "MeterProvider is nil")
	_, err = otelmetrics.Register(sdk.NewMeterProvider(), nil)
	require.ErrorContains(t, err, "Collector is nil")
}
