package release

import (
	"errors"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"
)

// checkAPI compares the keys and types of what two versions answer about the
// same ward. Some keys come and go with the signal, so each comparison is repeated.
func checkAPI(t *testing.T, before, after *process, stay pastStay) {
	compare := func(what string, ask func(*process) (string, error)) {
		await(t, "the released fields in "+what, func() error {
			released, errBefore := ask(before)
			current, errAfter := ask(after)
			return errors.Join(errBefore, errAfter, keepsShape(released, current))
		})
	}
	for _, p := range []*process{before, after} {
		p.shows(t, beds+"present", `{"spo2_quality": "good", "device": {"driver": "simulator"}}`)
	}
	for _, path := range []string{
		"/api/v1/session", "/api/v1/system", "/api/v1/presets", "/api/v1/users", "/api/v1/beds", "/api/v1/units", "/api/v1/units/ward", beds + "present",
		stay.path("stays"), stay.path("trend"), stay.path("events"), stay.path("waveform"), stay.path("report"),
	} {
		compare(path, func(p *process) (string, error) { return p.get(path) })
	}
	compare("the live stream", func(p *process) (string, error) {
		return p.live("unit=ward&detail=raw", "heartbeat", "state", "readings", "frames")
	})
	compare("a refusal", func(p *process) (string, error) {
		refusal, _ := p.call(http.MethodPost, beds+"present/configure", "{}")
		return refusal, nil
	})
	released, errBefore := before.get(stay.path("export"))
	current, errAfter := after.get(stay.path("export"))
	must(t, errors.Join(errBefore, errAfter, keepsColumns(released, current)))
}

var (
	metricSeries = regexp.MustCompile(`(?m)^(plethora_\w+)\{(.*)\} `)
	metricLabel  = regexp.MustCompile(`(\w+)="([^"]*)"`)
	metricInDocs = regexp.MustCompile("`(plethora_\\w+_total)`")
)

// series lists each metric's name, its labels, and those of their values that
// do not depend on what is happening.
func series(metrics string) set {
	all := set{}
	for _, line := range metricSeries.FindAllStringSubmatch(metrics, -1) {
		all[line[1]] = true
		for _, label := range metricLabel.FindAllStringSubmatch(line[2], -1) {
			all[line[1]+" by "+label[1]] = true
			if label[1] == "stage" || label[1] == "state" || label[1] == "outcome" {
				all[line[1]+" with "+label[0]] = true
			}
		}
	}
	return all
}

func checkMetrics(t *testing.T, released, current *version, before, after *process) {
	// These counters appear with their first fault, so the names are looked for in the program.
	onFault := regexp.MustCompile(`(?m)^plethora_messages_.*\n`)
	program, err := os.ReadFile(current.binary)
	must(t, err)
	for _, found := range metricInDocs.FindAllSubmatch(released.file(t, "docs/architecture.md"), -1) {
		name := strings.TrimSuffix(string(found[1]), "_total")
		if !regexp.MustCompile(strings.ReplaceAll(name, "_", "[._]")).Match(program) {
			t.Errorf("the counter %s is gone", found[1])
		}
	}
	await(t, "the released metrics", func() error {
		was, errBefore := before.get("/metrics")
		is, errAfter := after.get("/metrics")
		return errors.Join(errBefore, errAfter, lacking(series(onFault.ReplaceAllString(was, "")), series(is)))
	})
}
