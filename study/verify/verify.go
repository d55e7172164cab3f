// Package verify is the built-in functional tester. It plays simulated patients
// through the real stages, and through the whole system on a real bus, and
// reports by the clauses of ISO 80601-2-61.
package verify

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"
	"strings"
	"time"

	"plethora/contracts"
	"plethora/internal/report"
)

const notice = "A functional tester cannot assess accuracy on people: these results are the software's response to simulated light. Plethora is not a certified medical device."

// result is the JSON form of the report.
type result struct {
	Passed    bool                   `json:"passed"`
	Notice    string                 `json:"notice"`
	Counts    map[report.Outcome]int `json:"counts"`
	Clauses   []checked              `json:"clauses"`
	Responses []response             `json:"annex_gg"`
}

type checked struct {
	report.Check
	// Table begins with its header.
	Table [][]string `json:"table,omitempty"`
	plots []report.Plot
}

// Run tests the software, with the built-in probe profiles and any others, in
// about 45 s. A clause that fails is a result, not an error.
func Run(ctx context.Context, profiles ...*contracts.Profile) (*report.Report, error) {
	data, err := os.MkdirTemp("", "plethora-verify-")
	if err != nil {
		return nil, fmt.Errorf("make a folder for the test's data: %w; set TMPDIR to one that can be written", err)
	}
	defer os.RemoveAll(data)
	began, b := time.Now(), newBench()
	for _, p := range profiles {
		b.profiles[p.Name] = p
	}
	offlineResults := make(chan []checked)
	go func() { offlineResults <- checkAll(ctx, benchClauses, b) }()
	l := runLive(ctx, data, 30)
	offline := <-offlineResults
	if err = cmp.Or(ctx.Err(), b.err); err != nil {
		return nil, fmt.Errorf("the tests did not finish: %w", err)
	}
	r := assemble(offline, checkAll(ctx, liveClauses, l), b.responses)
	r.Facts = append(r.Facts, [2]string{"Run", fmt.Sprintf("%s, for %.0f s, on %s/%s with %d processors",
		began.Format("2006-01-02 15:04 MST"), time.Since(began).Seconds(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())})
	return r, nil
}

func checkAll[T any](ctx context.Context, clauses []clause[T], on T) (all []checked) {
	for _, c := range clauses {
		if ctx.Err() != nil {
			break
		}
		f := c.check(on)
		check := report.Check{Clause: c.number, Name: c.name, Rule: c.rule, Outcome: f.outcome(), Measured: f.words()}
		all = append(all, checked{check, f.table, f.plots})
	}
	return all
}

func assemble(offline, online []checked, responses []response) *report.Report {
	var untested []checked
	for _, c := range outside {
		c.Outcome = report.Outside
		untested = append(untested, checked{Check: c})
	}
	data := &result{Notice: notice, Counts: map[report.Outcome]int{report.Failed: 0}, Responses: responses}
	r := &report.Report{Title: "Functional tests by ISO 80601-2-61", Data: data, Facts: [][2]string{
		{"Editions", "2011 and 2017, in paraphrase; the 2026 edition was not seen. Where the standard sets no figure, the rule's figures are Plethora's own."},
		{"Terms", "Good: shown without the inadequacy indicator. Wrong: more than 4 points of SpO2, or more than 5/min and 10 % of the pulse rate, from the truth. Right: good and not wrong. Modulation: infrared, peak to peak, in percent of the light."},
	}}
	names := map[report.Outcome][]string{}
	var evidence []report.Section
	for _, part := range []struct {
		title, text string
		checks      []checked
	}{
		{"The stages", "The real filtering, estimation, quality and alarm stages, on a simulated clock at 100 Hz. These figures are the same on every run.", offline},
		{"The whole system", "Every service on an embedded bus, in real time, seen and operated through the station's API. A time passes with at most a quarter second to spare. It is inconclusive if it is longer, but the tester's own waits could explain it.", online},
		{"Outside software", "", untested},
	} {
		section := report.Section{Title: part.title, Text: part.text}
		for _, c := range part.checks {
			section.Checks, data.Clauses = append(section.Checks, c.Check), append(data.Clauses, c)
			data.Counts[c.Outcome]++
			names[c.Outcome] = append(names[c.Outcome], c.Clause+" "+c.Name)
			if c.Table != nil {
				evidence = append(evidence, report.Section{Title: c.Clause + " " + c.Name, Table: c.Table, Plots: c.plots})
			}
		}
		r.Sections = append(r.Sections, section)
	}
	r.Sections = append(r.Sections, evidence...)
	switch passed := data.Counts[report.Passed]; {
	case names[report.Failed] != nil:
		r.Outcome, r.Verdict = report.Failed, fmt.Sprintf("FAILED: %s. %d other checks passed.", strings.Join(names[report.Failed], "; "), passed)
	case names[report.Inconclusive] != nil:
		r.Outcome, r.Verdict = report.Inconclusive, fmt.Sprintf("INCONCLUSIVE: %s. Run it again when the computer is idle. %d other checks passed.", strings.Join(names[report.Inconclusive], "; "), passed)
	default:
		r.Outcome, r.Verdict, data.Passed = report.Passed, fmt.Sprintf("PASSED. All %d checks passed; %d more are outside software.", passed, len(outside)), true
	}
	r.Verdict += " " + notice
	return r
}
