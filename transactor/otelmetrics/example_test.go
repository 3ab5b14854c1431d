package otelmetrics_test

import (
	"context"
	"fmt"

	sdk "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor/diagnose"
	"github.com/transactors/transactors/transactor/otelmetrics"
)

func Example() {
	ctx, reader := context.Background(), sdk.NewManualReader()
	collector := diagnose.NewCollector(nil)
	defer collector.Close()
	registration, err := otelmetrics.Register(sdk.NewMeterProvider(sdk.WithReader(reader)), collector)
	if err != nil {
		panic(err)
	}
	defer func() { _ = registration.Unregister() }()

	if err := tl2.Atomically(ctx, func(*tl2.Tx) error { return nil }); err != nil {
		panic(err)
	}

	var data metricdata.ResourceMetrics
	if err := reader.Collect(ctx, &data); err != nil {
		panic(err)
	}
	commits := data.ScopeMetrics[0].Metrics[0]
	fmt.Println(commits.Name, commits.Data.(metricdata.Sum[int64]).DataPoints[0].Value)
	// Output: transactors.commits 1
}
