// Package otelmetrics reports a [diagnose.Collector] through OpenTelemetry's metric
// API. Every instrument is asynchronous, so no transaction runs the SDK's code.
package otelmetrics

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"unicode/utf8"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/transactors/transactors/transactor/diagnose"
)

const scope = "github.com/transactors/transactors/transactor/otelmetrics"

// Register reports c's counts to provider until the registration is undone. The
// caller still closes c. The instruments, with their attributes, are:
//
//	transactors.commits                        counter
//	transactors.aborts              cause      counter
//	transactors.clusters            max_size   counter
//	transactors.mailbox.depth       transactor gauge
//	transactors.variable.conflicts  variable   gauge
func Register(provider metric.MeterProvider, c *diagnose.Collector) (metric.Registration, error) {
	if provider == nil {
		return nil, errors.New("otelmetrics: the MeterProvider is nil")
	}
	if c == nil {
		return nil, errors.New("otelmetrics: the Collector is nil")
	}
	meter := provider.Meter(scope)
	var errs [5]error
	var commits, aborts, clusters, depth, conflicts metric.Int64Observable
	commits, errs[0] = meter.Int64ObservableCounter("transactors.commits",
		metric.WithUnit("{transaction}"), metric.WithDescription("Transactions committed."))
	aborts, errs[1] = meter.Int64ObservableCounter("transactors.aborts",
		metric.WithUnit("{attempt}"), metric.WithDescription("Attempts rolled back."))
	clusters, errs[2] = meter.Int64ObservableCounter("transactors.clusters",
		metric.WithUnit("{cluster}"), metric.WithDescription("Clusters committed, by size rounded up to a power of two."))
	depth, errs[3] = meter.Int64ObservableGauge("transactors.mailbox.depth",
		metric.WithUnit("{message}"), metric.WithDescription("Messages waiting for a transactor."))
	// A gauge, because a variable's count can fall as others compete for its place.
	conflicts, errs[4] = meter.Int64ObservableGauge("transactors.variable.conflicts",
		metric.WithUnit("{attempt}"), metric.WithDescription("Attempts lost over the most contended variables."))
	if err := errors.Join(errs[:]...); err != nil {
		return nil, fmt.Errorf("otelmetrics: %w", err)
	}
	return meter.RegisterCallback(func(_ context.Context, o metric.Observer) error {
		stats := c.Stats()
		o.ObserveInt64(commits, signed(stats.Commits))
		for cause, n := range stats.Aborts {
			o.ObserveInt64(aborts, signed(n), label("cause", cause))
		}
		for size, n := range stats.Clusters {
			o.ObserveInt64(clusters, signed(n), metric.WithAttributes(attribute.Int("max_size", size)))
		}
		for name, n := range stats.Mailboxes {
			o.ObserveInt64(depth, int64(n), label("transactor", name))
		}
		for _, v := range stats.Contended {
			o.ObserveInt64(conflicts, signed(v.Conflicts), label("variable", v.Variable))
		}
		return nil
	}, commits, aborts, clusters, depth, conflicts)
}

func signed(n uint64) int64 { return int64(n & math.MaxInt64) }

// label quotes a name that is not UTF-8, which an exporter could refuse to send.
func label(key, name string) metric.ObserveOption {
	if !utf8.ValidString(name) {
		name = strconv.Quote(name)
	}
	return metric.WithAttributes(attribute.String(key, name))
}
