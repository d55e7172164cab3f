package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"

	"plethora/internal/report"
	"plethora/study/accuracy"
)

type accuracyCommand struct {
	File          string            `arg:"" help:"A CSV or TSV table with a row for each pair of readings."`
	Range         string            `default:"70-100" placeholder:"LOW-HIGH" help:"The claimed range of the reference; 0-100 takes every pair (default: 70-100)."`
	Claim         float64           `default:"4" placeholder:"ARMS" help:"The claimed Arms, if stricter than the standard's 4."`
	ReferenceArms float64           `placeholder:"ARMS" help:"The reference's own Arms, if it is a second oximeter and not blood."`
	Column        map[string]string `mapsep:"none" placeholder:"ROLE=NAME" help:"Name a column: reference, spo2, subject, exclude, group, skin, sex, age, health, cohb, methb or thb."`
	Group         []string          `sep:"none" placeholder:"NAME" help:"Compare bias by the values of this column; may be repeated."`
	reportFlags
}

func (c *accuracyCommand) Run(_ context.Context, con console) error {
	o := accuracy.Options{Claim: c.Claim, ReferenceArms: c.ReferenceArms, Columns: c.Column, Groups: c.Group}
	var err error
	if o.Low, o.High, err = parseRange(c.Range); err != nil {
		return usageError{err}
	}
	if err := o.Validate(); err != nil {
		return usageError{err}
	}
	if err := spare(c.File, c.HTML); err != nil {
		return err
	}
	r, err := accuracy.Assess(c.File, o)
	if err != nil {
		return err
	}
	return c.write(con, r)
}

func parseRange(text string) (low, high float64, err error) {
	from, to, _ := strings.Cut(strings.NewReplacer("–", "-", " ", "", "%", "").Replace(text), "-")
	if low, err = strconv.ParseFloat(from, 64); err == nil {
		high, err = strconv.ParseFloat(to, 64)
	}
	if err != nil {
		return 0, 0, fmt.Errorf("--range: %q is not LOW-HIGH, such as 70-100", text)
	}
	return low, high, nil
}

// reportFlags are those of every command whose result is a report.
type reportFlags struct {
	Format string `enum:"text,json,html" default:"text" help:"What goes to standard output: text, json or html."`
	HTML   string `name:"html" placeholder:"FILE" help:"Also write the report, with its plots, as one HTML file."`
}

func (f *reportFlags) write(con console, r *report.Report) error {
	if err := r.Write(con.out, f.Format); err != nil || f.HTML == "" {
		return err
	}
	var page bytes.Buffer
	if err := r.Write(&page, "html"); err != nil {
		return err
	}
	return os.WriteFile(f.HTML, page.Bytes(), 0o644)
}

// spare refuses to write a result over the data that it comes from.
func spare(input, output string) error {
	in, _ := os.Stat(input) // a file that is missing is nil, and the same as none
	out, _ := os.Stat(output)
	if os.SameFile(in, out) {
		return usageError{fmt.Errorf("%s is the study's own table; write to another file", output)}
	}
	return nil
}
