package services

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
)

// telemetry is a process's metrics and traces. Neither holds a patient's identity.
type telemetry struct {
	*tracing
	metrics http.Handler
	meter   metric.Meter

	latency                 metric.Float64Histogram
	overruns, refused, lost metric.Int64Counter
	stages                  map[string]stageLabel
}

type stageLabel struct {
	label metric.MeasurementOption
	limit time.Duration
}

func newTelemetry(ctx context.Context, version string, log *slog.Logger) (*telemetry, error) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	reader, err := exporter.New(exporter.WithRegisterer(registry), exporter.WithoutScopeInfo(), exporter.WithoutTargetInfo())
	if err != nil {
		return nil, err
	}
	t := &telemetry{
		metrics: promhttp.HandlerFor(registry, promhttp.HandlerOpts{}),
		meter:   sdk.NewMeterProvider(sdk.WithReader(reader)).Meter("plethora"),
		stages:  map[string]stageLabel{},
	}
	// An instrument is refused only for a malformed name.
	t.latency, _ = t.meter.Float64Histogram("plethora.stage.latency", metric.WithUnit("s"),
		metric.WithDescription("Time that a stage took for a message, its wait included."),
		metric.WithExplicitBucketBoundaries(.001, .0025, .005, .01, .025, .05, .13, .35, 1, 2.5, 5))
	t.overruns, _ = t.meter.Int64Counter("plethora.stage.overruns", metric.WithDescription("Messages for which a stage exceeded its budget."))
	t.refused, _ = t.meter.Int64Counter("plethora.messages.refused", metric.WithDescription("Messages and items refused for good, by cause."))
	t.lost, _ = t.meter.Int64Counter("plethora.messages.lost", metric.WithDescription("Messages given up under overload or without a bus, by cause."))
	allowed, _ := t.meter.Float64Gauge("plethora.stage.budget", metric.WithUnit("s"), metric.WithDescription("Time that a stage may take."))
	for _, b := range budgets {
		label := metric.WithAttributeSet(attribute.NewSet(attribute.String("stage", b.stage)))
		t.stages[b.stage] = stageLabel{label, b.limit}
		allowed.Record(ctx, b.limit.Seconds(), label)
		t.overruns.Add(ctx, 0, label)
	}
	t.tracing, err = newTracing(ctx, version, log)
	return t, err
}

func (t *telemetry) observe(stage string, took time.Duration) {
	s := t.stages[stage]
	t.latency.Record(context.Background(), took.Seconds(), s.label)
	if took > s.limit {
		t.overruns.Add(context.Background(), 1, s.label)
	}
}

func (t *telemetry) refuse(service, cause string, count int) {
	t.refused.Add(context.Background(), int64(count), because(service, cause))
}

func (t *telemetry) lose(service, cause string) {
	t.lost.Add(context.Background(), 1, because(service, cause))
}

func because(service, cause string) metric.AddOption {
	return metric.WithAttributes(attribute.String("service", service), attribute.String("cause", cause))
}
