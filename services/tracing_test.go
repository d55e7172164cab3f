package services_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	otlp "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"

	"plethora/internal/topology"
	"plethora/services"
	"plethora/services/internal/rig"
)

func TestOneTraceFollowsAFrameToItsAlarm(t *testing.T) {
	var mu sync.Mutex
	spans := map[string]*otlp.Span{}
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		var export collector.ExportTraceServiceRequest
		if body, err := io.ReadAll(request.Body); err != nil || proto.Unmarshal(body, &export) != nil {
			return
		}
		mu.Lock()
		defer mu.Unlock()
		for _, resource := range export.ResourceSpans {
			for _, span := range resource.ScopeSpans[0].Spans {
				spans[string(span.SpanId)] = span
			}
		}
	}))
	t.Cleanup(receiver.Close)
	t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", receiver.URL)
	t.Setenv("OTEL_TRACES_SAMPLER", "parentbased_always_on")
	t.Setenv("OTEL_BSP_SCHEDULE_DELAY", "100")

	unit := rig.SimulatedUnit("ward")
	unit.Beds[0].Source.Simulator.SpO2, unit.Beds[0].Settings = new(84.0), map[string]string{"alarm_delay": "0s"}
	r := rig.New(t, unit)
	r.Config.Bus.URL = ""
	url := r.Station(services.Options{})

	for _, end := range []string{"station", "recorder"} {
		r.Await("the alarm's trace to reach the "+end, func() bool {
			mu.Lock()
			defer mu.Unlock()
			for _, span := range spans {
				var path []string
				for ; span != nil; span = spans[string(span.ParentSpanId)] {
					path = append(path, span.Name)
					for _, event := range span.Events {
						path = append(path, event.Name)
					}
				}
				if slices.Equal(path, []string{end, "alarms", "alarm_started spo2_low", "quality", "estimation", "filtering", "acquisition"}) {
					return true
				}
			}
			return false
		})
	}
	_, metrics := r.Request("GET", url+"/metrics")
	for _, service := range topology.LivePath() {
		for _, name := range []string{"latency_seconds_count", "budget_seconds"} {
			if line := "plethora_stage_" + name + `{stage="` + service.Name + `"}`; !strings.Contains(metrics, line) {
				t.Errorf("/metrics lacks %s", line)
			}
		}
	}
}
