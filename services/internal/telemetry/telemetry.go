// Package telemetry is how services report: logs, metrics, traces, latency against
// the budget, and the faults that go into a heartbeat. None holds a patient's identity.
package telemetry

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.opentelemetry.io/otel/attribute"
	exporter "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/metric"
	sdk "go.opentelemetry.io/otel/sdk/metric"

	"plethora/internal/topology"
)

// Telemetry is the metrics and traces that a process's services share.
type Telemetry struct {
	// Metrics serves /metrics.
	Metrics http.Handler

	log     *slog.Logger
	tracing *tracing
	meter   metric.Meter

	latency                 metric.Float64Histogram
	overruns, refused, lost metric.Int64Counter
	// stages are the services that have a budget, in the order of a header's Spent.
	stages []*stage
}

type stage struct {
	topology.Service
	label metric.MeasurementOption
	// here says that the stage runs in this process, and so measures itself.
	here bool
}

// New sets up metrics and, if the standard variables name an endpoint, traces.
func New(ctx context.Context, version string, log *slog.Logger) (*Telemetry, error) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	reader, err := exporter.New(exporter.WithRegisterer(registry), exporter.WithoutScopeInfo(), exporter.WithoutTargetInfo())
	if err != nil {
		return nil, err
	}
	t := &Telemetry{
		Metrics: promhttp.HandlerFor(registry, promhttp.HandlerOpts{}),
		meter:   sdk.NewMeterProvider(sdk.WithReader(reader)).Meter("plethora"),
		log:     log,
	}
	// An instrument is refused only for a malformed name.
	t.latency, _ = t.meter.Float64Histogram("plethora.stage.latency", metric.WithUnit("s"),
		metric.WithDescription("Time that a stage took for a message, its wait included."),
		metric.WithExplicitBucketBoundaries(.001, .0025, .005, .01, .025, .05, .13, .35, 1, 2.5, 5))
	t.overruns, _ = t.meter.Int64Counter("plethora.stage.overruns", metric.WithDescription("Messages for which a stage exceeded its budget."))
	t.refused, _ = t.meter.Int64Counter("plethora.messages.refused", metric.WithDescription("Messages and items refused for good, by cause."))
	t.lost, _ = t.meter.Int64Counter("plethora.messages.lost", metric.WithDescription("Messages given up under overload or without a bus, by cause."))
	allowed, _ := t.meter.Float64Gauge("plethora.stage.budget", metric.WithUnit("s"), metric.WithDescription("Time that a stage may take."))
	build, _ := t.meter.Int64Gauge("plethora.build.info", metric.WithDescription("Always 1. The label names the version."))
	build.Record(ctx, 1, metric.WithAttributes(attribute.String("version", version)))
	for _, service := range topology.LivePath() {
		label := metric.WithAttributeSet(attribute.NewSet(attribute.String("stage", service.Name)))
		t.stages = append(t.stages, &stage{Service: service, label: label})
		allowed.Record(ctx, service.Budget.Seconds(), label)
		t.overruns.Add(ctx, 0, label)
	}
	t.tracing = newTracing(ctx, version, log)
	return t, nil
}

// Close sends the spans that have not gone yet.
func (t *Telemetry) Close() { t.tracing.close() }

func (t *Telemetry) observe(s *stage, took time.Duration) {
	t.latency.Record(context.Background(), took.Seconds(), s.label)
	if took > s.Budget {
		t.overruns.Add(context.Background(), 1, s.label)
	}
}
