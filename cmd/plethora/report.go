package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"plethora/internal/report"
)

// reportFlags are those of every command whose result is a report.
type reportFlags struct {
	Format string `enum:"text,json,html" default:"text" help:"What goes to standard output: text, json or html."`
	HTML   string `name:"html" placeholder:"FILE" help:"Also write the report, with its plots, as one HTML file."`
}

// check finds a mistake in --html before the work is done, or a study's data lost.
func (f *reportFlags) check() error {
	if _, err := os.Stat(filepath.Dir(f.HTML)); err != nil {
		return fmt.Errorf("--html: %w; make the folder first", err)
	}
	if holdsData(f.HTML) && !strings.HasPrefix(strings.ToLower(filepath.Ext(f.HTML)), ".htm") {
		return fmt.Errorf("--html: %s exists and is not named .html; write to another file", f.HTML)
	}
	return nil
}

func holdsData(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Size() > 0
}

func (f *reportFlags) write(con console, r *report.Report) error {
	r.Facts = append(r.Facts, [2]string{"Software", "Plethora " + version()})
	if err := r.Write(con.out, f.Format); err != nil || f.HTML == "" {
		return err
	}
	var page bytes.Buffer
	if err := r.Write(&page, "html"); err != nil {
		return err
	}
	return os.WriteFile(f.HTML, page.Bytes(), 0o644)
}
