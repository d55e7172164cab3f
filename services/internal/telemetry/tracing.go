package telemetry

import (
	"cmp"
	"context"
	"log/slog"
	"os"
	"sync"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/sdk/resource"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"plethora/contracts"
	"plethora/internal/topology"
)

// sampledShare of the ticks begin a trace, unless OTEL_TRACES_SAMPLER says otherwise.
const sampledShare = 0.01

// tracing exports spans by OTLP, if the standard variables name an endpoint.
type tracing struct {
	version string
	spans   sdk.SpanProcessor // nil without an endpoint
	tracers sync.Map          // by service, so that each appears under its own name
}

func otlpSetting(name string) string {
	return cmp.Or(os.Getenv("OTEL_EXPORTER_OTLP_TRACES_"+name), os.Getenv("OTEL_EXPORTER_OTLP_"+name))
}

func newTracing(ctx context.Context, version string, log *slog.Logger) *tracing {
	t := &tracing{version: version}
	if otlpSetting("ENDPOINT") == "" || os.Getenv("OTEL_SDK_DISABLED") == "true" || os.Getenv("OTEL_TRACES_EXPORTER") == "none" {
		return t
	}
	var exporter sdk.SpanExporter
	var err error
	if otlpSetting("PROTOCOL") == "grpc" {
		exporter, err = otlptracegrpc.New(ctx)
	} else {
		exporter, err = otlptracehttp.New(ctx)
	}
	if err != nil {
		log.Error("no traces are exported; check the OTEL_EXPORTER_OTLP variables", "error", err)
		return t
	}
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { log.Warn("cannot export traces", "error", err) }))
	t.spans = sdk.NewBatchSpanProcessor(exporter)
	return t
}

func (t *tracing) tracer(service string) trace.Tracer {
	if known, ok := t.tracers.Load(service); ok {
		return known.(trace.Tracer)
	}
	options := []sdk.TracerProviderOption{sdk.WithSpanProcessor(t.spans), sdk.WithResource(resource.NewSchemaless(
		attribute.String("service.name", cmp.Or(os.Getenv("OTEL_SERVICE_NAME"), "plethora-"+service)),
		attribute.String("service.version", t.version)))}
	if os.Getenv("OTEL_TRACES_SAMPLER") == "" {
		options = append(options, sdk.WithSampler(sdk.ParentBased(sdk.TraceIDRatioBased(sampledShare))))
	}
	tracer := sdk.NewTracerProvider(options...).Tracer("plethora")
	t.tracers.Store(service, tracer)
	return tracer
}

// span records that a service took so long for a message, up to now, and
// returns the trace context to pass on. Only acquisition begins a trace.
// Each note is something that happened meanwhile, such as an alarm's start.
func (t *tracing) span(service string, h *contracts.Header, took, budget time.Duration, notes []string) string {
	if t.spans == nil || h.Trace == "" && service != topology.Acquisition {
		return h.Trace
	}
	carrier := propagation.MapCarrier{"traceparent": h.Trace}
	ctx := propagation.TraceContext{}.Extract(context.Background(), carrier)
	ctx, span := t.tracer(service).Start(ctx, service, trace.WithTimestamp(time.Now().Add(-took)))
	defer span.End()
	if !span.SpanContext().IsSampled() {
		return h.Trace
	}
	span.SetAttributes(attribute.String("messaging.system", "nats"), attribute.String("plethora.unit", h.Unit))
	if budget > 0 {
		span.SetAttributes(attribute.Int64("plethora.budget_ms", budget.Milliseconds()), attribute.Bool("plethora.overrun", took > budget))
		if took > budget {
			span.SetStatus(codes.Error, "over the latency budget")
		}
	}
	for _, note := range notes {
		span.AddEvent(note)
	}
	propagation.TraceContext{}.Inject(ctx, carrier)
	return carrier["traceparent"]
}

func (t *tracing) close() {
	if t.spans != nil {
		ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		defer cancel()
		_ = t.spans.Shutdown(ctx) // the error handler has logged any failure
	}
}
