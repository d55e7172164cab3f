// Package report writes findings as text, as JSON, or as one HTML file that
// needs nothing else.
package report

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strconv"
	"strings"
)

// Report is a verdict with its evidence.
type Report struct {
	Title string
	// Outcome and Verdict come first in every form.
	Outcome Outcome
	Verdict string
	// Facts say what was examined, and how: each is a label and a value.
	Facts [][2]string
	// Figures are the few that matter most. They appear in HTML only.
	Figures  []Figure
	Sections []Section
	// Data is the JSON form.
	Data any
}

// Figure is a headline figure.
type Figure struct{ Name, Value, About string }

// Section shows those of its parts that are set, in this order.
type Section struct {
	Title  string
	Text   string
	Checks []Check
	// Table begins with its header.
	Table [][]string
	// Plots appear in HTML only.
	Plots []Plot
	// Beside puts the table and the plots side by side.
	Beside bool
}

// Outcome is the result of a check.
type Outcome string

// The outcomes.
const (
	Passed Outcome = "passed"
	Failed Outcome = "failed"
	// Review is for what a program cannot decide from the data given.
	Review Outcome = "review"
	// Inconclusive is for a measurement that was too coarse to decide.
	Inconclusive Outcome = "inconclusive"
	Outside      Outcome = "outside software"
)

// PassedIf turns a condition into an outcome.
func PassedIf(ok bool) Outcome {
	if ok {
		return Passed
	}
	return Failed
}

// Check holds one rule against what was found.
type Check struct {
	Clause   string  `json:"clause,omitempty"`
	Name     string  `json:"name"`
	Outcome  Outcome `json:"result"`
	Rule     string  `json:"rule"`
	Measured string  `json:"measured"`
}

// Number formats v with so many decimals, or gives a dash for nil.
func Number(v *float64, decimals int) string {
	if v == nil {
		return "-"
	}
	text := strconv.FormatFloat(*v, 'f', decimals, 64)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return text
}

//go:embed report.html
var page string

// Write writes the report in a format: text, json or html.
func (r *Report) Write(w io.Writer, format string) error {
	switch format {
	case "text":
		_, err := io.WriteString(w, r.text())
		return err
	case "json":
		e := json.NewEncoder(w)
		e.SetIndent("", "  ")
		return e.Encode(r.Data)
	case "html":
		functions := template.FuncMap{"draw": draw, "numeric": numeric}
		return template.Must(template.New("").Funcs(functions).Parse(page)).Execute(w, r)
	}
	return fmt.Errorf("the format %q is unknown; use text, json or html", format)
}

// numeric says of each of a table's columns whether it holds figures, which align right.
func numeric(table [][]string) []bool {
	figures := make([]bool, len(table[0]))
	for i := 1; i < len(figures); i++ {
		figures[i] = !slices.ContainsFunc(table[1:], func(row []string) bool {
			_, err := strconv.ParseFloat(row[i], 64)
			return err != nil && row[i] != "-"
		})
	}
	return figures
}
