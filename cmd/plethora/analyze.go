package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"plethora/acquisition/device"
	"plethora/acquisition/recording"
	"plethora/contracts"
	"plethora/internal/probe"
	"plethora/study"
)

type analyzeCommand struct {
	File   string            `arg:"" help:"A recording (CSV, TSV, EDF, WFDB, .SpO2 or .vital), or with --device a captured log."`
	Format string            `enum:"text,csv,json,html" default:"text" help:"A readable summary (text), a page with the trend (html), or a row for each second (csv, json)."`
	HTML   string            `name:"html" placeholder:"FILE" help:"Also write that page, as one HTML file."`
	Probe  string            `placeholder:"NAME" default:"generic" help:"A built-in probe profile (default: generic), or a profile's file."`
	Preset string            `placeholder:"NAME" help:"The alarm preset: adult (default), ward, child or newborn."`
	Set    map[string]string `placeholder:"KEY=VALUE" help:"A bed setting, such as spo2_low=88, averaging=4s or alarm_delay=0s."`

	Reading recordingFlags `embed:"" group:"Reading the file"`
}

func (c *analyzeCommand) Run(ctx context.Context, con console) error {
	if err := (&reportFlags{HTML: c.HTML}).check(); err != nil {
		return err
	}
	profile, err := findProbe(c.Probe)
	if err != nil {
		return err
	}
	options := study.AnalyzeOptions{Probe: profile, Preset: c.Preset, Settings: c.Set}
	report := study.Analysis{File: c.File}
	report.Settings, err = options.Resolve()
	if err != nil {
		return usageError{err}
	}
	source, err := c.Reading.recording(c.File)
	if err != nil {
		return err
	}
	reader, err := source.Open()
	if err != nil {
		return err
	}
	defer reader.Close()

	out := bufio.NewWriterSize(con.out, 64<<10)
	summarizer, progress := study.NewSummarizer(report.Settings), newAnalysisProgress(con.err, reader)
	if (c.Format == "csv" || c.Format == "json") && onTerminal(con.out) { // the rows show it themselves
		progress.out = io.Discard
	}
	rows := 0
	err = study.Analyze(reader, options, func(row study.Row) error {
		summarizer.Add(&row)
		progress.show(row.Second)
		rows++
		return errors.Join(c.writeRow(out, &row), context.Cause(ctx))
	})
	progress.clear()
	switch file := reader.(type) {
	case *recording.Reader:
		d := file.Describe()
		report.Format, report.Columns, report.Unused, report.Rate, report.Notes = d.Format, d.Columns, d.Unused, d.Rate, d.Notes
		report.Clock = d.Clock
	case *device.Log:
		report.Format, report.Notes = source.Device+" log", file.Notes()
	}
	for _, note := range report.Notes {
		fmt.Fprintln(con.err, "note:", note)
	}
	if err == nil && rows == 0 {
		err = fmt.Errorf("%s: the recording is shorter than a second", c.File)
	}
	if rows == 0 {
		return err
	}
	report.Summary = summarizer.Summary()
	if !report.Summary.Finished && report.Summary.SpO2 != nil {
		report.Probe = profile
	}
	if c.Format == "csv" { // which has no place for them
		for _, caution := range report.Cautions() {
			fmt.Fprintln(con.err, "note:", caution)
		}
	}
	if err != nil {
		report.Error = err.Error()
	}
	if failed := errors.Join(c.writeReport(out, &report), out.Flush(), c.writePage(&report)); err == nil {
		err = failed
	}
	return err
}

// findProbe returns a built-in profile, or the one in a file.
func findProbe(name string) (*contracts.Profile, error) {
	builtin := probe.Builtin()
	if profile := builtin[name]; profile != nil {
		return profile, nil
	}
	if _, err := os.Stat(name); err != nil && !strings.ContainsAny(name, "./") {
		return nil, usageError{fmt.Errorf("there is no probe %q; choose from %s, or give a profile's file", name, strings.Join(slices.Sorted(maps.Keys(builtin)), ", "))}
	}
	return probe.Load(name)
}

func (c *analyzeCommand) writeRow(out *bufio.Writer, row *study.Row) (err error) {
	switch c.Format {
	case "csv":
		if row.Second == 0 {
			_, _ = out.WriteString(study.FullCSVHeader()) // the writer keeps its error
		}
		_, err = out.Write(row.AppendFullCSV(out.AvailableBuffer()))
	case "json":
		before := ",\n"
		if row.Second == 0 {
			before = "{\"rows\": [\n"
		}
		var text []byte
		text, err = row.MarshalJSON()
		if err == nil {
			_, err = fmt.Fprintf(out, "%s  %s", before, text)
		}
	}
	return err
}

func (c *analyzeCommand) writeReport(out io.Writer, report *study.Analysis) error {
	switch c.Format {
	case "text":
		return report.WriteText(out)
	case "html":
		return report.WriteHTML(out)
	case "json":
		// The rows have been streamed, and the report's keys close their object.
		text, err := json.MarshalIndent(report, "", "  ")
		if err == nil {
			_, err = fmt.Fprintf(out, "\n  ],%s\n", text[1:])
		}
		return err
	default:
		return nil
	}
}

func (c *analyzeCommand) writePage(report *study.Analysis) error {
	if c.HTML == "" {
		return nil
	}
	var page bytes.Buffer
	if err := report.WriteHTML(&page); err != nil {
		return err
	}
	return os.WriteFile(c.HTML, page.Bytes(), 0o644)
}
