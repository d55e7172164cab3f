package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"plethora/contracts"
	"plethora/internal/wfdb"
	"plethora/recorder"
)

type exportCommand struct {
	Data      string `default:"plethora-data" placeholder:"DIR" help:"The data folder (default plethora-data). Plethora may be running on it."`
	Bed       string `placeholder:"NAME" help:"The bed."`
	Unit      string `placeholder:"NAME" help:"The bed's unit, if several have a bed of that name."`
	Stay      string `placeholder:"ID" help:"One patient's stay, followed through transfers: its id, or first or last. By default, all that the bed recorded."`
	From      string `placeholder:"TIME" help:"Begin at this time, such as 2026-03-01T08:00 (local) or 2026-03-01T08:00:00Z."`
	To        string `placeholder:"TIME" help:"End before this time."`
	Format    string `placeholder:"csv|edf|wfdb" help:"csv has the readings and alarms; edf (EDF+) and wfdb have the raw waveforms. By default, as the name of --out says."`
	Out       string `placeholder:"FILE" help:"The file to write, or - for standard output. wfdb writes FILE.hea and FILE.dat."`
	Anonymous bool   `help:"Leave out the patient's identity. Dates and times stay."`
	List      bool   `help:"List the recorded beds and stays instead."`
}

func (c *exportCommand) Run(ctx context.Context, con console) error {
	options, err := c.options()
	if err != nil {
		return usageError{err}
	}
	record, err := openRecord(ctx, c.Data)
	if err != nil {
		return err
	}
	defer record.Close()
	all, err := record.Stays(ctx)
	if err != nil {
		return err
	}
	if c.List {
		return c.list(con.out, all)
	}
	stays, err := c.choose(ctx, record, all)
	if err != nil {
		return err
	}
	files := exportFiles{out: c.Out, stdout: con.out, data: c.Data}
	options.Name = files.name()
	remarks, err := record.Export(ctx, stays, options, files.create)
	written, err := files.finish(err)
	if err != nil {
		return err
	}
	if len(written) > 0 {
		fmt.Fprintf(con.err, "Wrote %s.\n", strings.Join(written, " and "))
	}
	if recorder.Interrupted(c.Data) {
		remarks = append(remarks, "Plethora did not stop cleanly. The bus may hold its last seconds, which reach the record when it runs again.")
	}
	for _, remark := range remarks {
		fmt.Fprintln(con.err, remark)
	}
	return nil
}

func openRecord(ctx context.Context, data string) (*recorder.Record, error) {
	record, err := recorder.Open(ctx, data)
	if errors.Is(err, recorder.ErrNoRecord) {
		err = fmt.Errorf("%w; give --data the folder that Plethora ran with", err)
	}
	return record, err
}

func (c *exportCommand) options() (options recorder.ExportOptions, err error) {
	byName := map[string]string{".csv": "csv", ".edf": "edf", ".hea": "wfdb", ".dat": "wfdb"}
	options = recorder.ExportOptions{Format: cmp.Or(c.Format, byName[strings.ToLower(filepath.Ext(c.Out))]), Anonymous: c.Anonymous}
	switch {
	case c.List:
		return options, nil
	case c.Bed == "" || c.Out == "":
		return options, errors.New("give --bed NAME and --out FILE; --list shows the beds")
	case options.Format == "":
		return options, errors.New("give --format csv, edf or wfdb")
	case options.Format != "csv" && options.Format != "edf" && options.Format != "wfdb":
		return options, fmt.Errorf("there is no format %q; give --format csv, edf or wfdb", c.Format)
	case options.Format == "wfdb" && c.Out == "-":
		return options, errors.New("wfdb is two files, so it cannot go to standard output; give --out a name")
	}
	options.From, err = parseTime("--from", c.From)
	if err != nil {
		return options, err
	}
	options.To, err = parseTime("--to", c.To)
	if err == nil && options.To != 0 && options.From >= options.To {
		err = errors.New("--from must come before --to")
	}
	return options, err
}

func parseTime(flag, text string) (contracts.Time, error) {
	if text == "" {
		return 0, nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.ParseInLocation(layout, strings.Replace(text, " ", "T", 1), time.Local); err == nil {
			return contracts.TimeOf(t), nil
		}
	}
	return 0, fmt.Errorf("%s: %q is no time; write it like 2026-03-01T08:00", flag, text)
}

func (c *exportCommand) wants(s recorder.Stay) bool {
	return (c.Bed == "" || s.Bed == c.Bed) && (c.Unit == "" || s.Unit == c.Unit)
}

func (c *exportCommand) list(out io.Writer, all []recorder.Stay) error {
	slices.SortStableFunc(all, func(a, b recorder.Stay) int { return cmp.Or(cmp.Compare(a.Unit, b.Unit), cmp.Compare(a.Bed, b.Bed)) })
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "UNIT\tBED\tSTAY\tFROM\tTO\tPATIENT")
	for _, s := range all {
		if !c.wants(s) {
			continue
		}
		patient := strings.Join(strings.Fields(s.Patient.ID+" "+s.Patient.Given+" "+s.Patient.Family), " ")
		if patient != "" && !c.Anonymous {
			patient = fmt.Sprintf("%q", patient)
		} else {
			patient = "-"
		}
		if s.Simulated {
			patient += " (simulated)"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", s.Unit, s.Bed, contracts.Token(cmp.Or(s.ID, "first")),
			s.Since.Time().Local().Format(time.RFC3339), s.Until.Time().Local().Format(time.RFC3339), patient)
	}
	return table.Flush()
}

// choose returns the stays that the flags ask for.
func (c *exportCommand) choose(ctx context.Context, record *recorder.Record, all []recorder.Stay) ([]recorder.Stay, error) {
	stays := slices.DeleteFunc(slices.Clone(all), func(s recorder.Stay) bool { return !c.wants(s) })
	switch {
	case len(all) == 0:
		return nil, fmt.Errorf("nothing has been recorded in %s yet", c.Data)
	case len(stays) == 0:
		return nil, fmt.Errorf("the record has no bed %q%s; it has %s", c.Bed, strings.Repeat(" in that unit", min(len(c.Unit), 1)), bedsOf(all))
	case slices.ContainsFunc(stays, func(s recorder.Stay) bool { return s.Unit != stays[0].Unit }):
		return nil, fmt.Errorf("several units have such a bed: %s; choose with --unit", bedsOf(stays))
	case c.Stay == "":
		return stays, nil
	}
	id, named := map[string]string{"first": stays[0].ID, "last": stays[len(stays)-1].ID}[c.Stay]
	if !named {
		id = c.Stay
	}
	followed, err := record.Follow(ctx, stays[0].Unit, c.Bed, id)
	if errors.As(err, new(*contracts.Refusal)) {
		err = fmt.Errorf("%w; --list shows its stays", err)
	}
	return followed, err
}

func bedsOf(stays []recorder.Stay) string {
	const most = 40
	var beds []string
	for _, s := range stays {
		beds = append(beds, fmt.Sprintf("%q (%s)", s.Bed, s.Unit))
	}
	slices.Sort(beds)
	beds = slices.Compact(beds)
	if len(beds) > most {
		beds = append(beds[:most], "and more, which --list shows")
	}
	return strings.Join(beds, ", ")
}

// exportFiles writes each file under a temporary name, so that a failure leaves
// neither half an export nor a ruined older one.
type exportFiles struct {
	out, data string
	stdout    io.Writer
	files     []*os.File
	paths     []string
}

// stem is the path of a WFDB record without its extensions.
func (e *exportFiles) stem() string {
	if extension := strings.ToLower(filepath.Ext(e.out)); extension == ".hea" || extension == ".dat" {
		return e.out[:len(e.out)-len(extension)]
	}
	return e.out
}

// name is that of a WFDB record's file of samples, without its extension.
func (e *exportFiles) name() string { return wfdb.FileName(filepath.Base(e.stem())) }

func (e *exportFiles) create(extension string) (io.Writer, error) {
	path := e.out
	switch {
	case e.out == "-":
		return e.stdout, nil
	case extension == ".hea":
		path = e.stem() + extension
	case extension == ".dat":
		path = filepath.Join(filepath.Dir(e.out), e.name()+extension)
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	existing, err := os.Stat(path)
	record, _ := os.Stat(filepath.Join(e.data, "record.db"))
	var file *os.File
	switch {
	case err == nil && existing.IsDir() || os.IsPathSeparator(e.out[len(e.out)-1]):
		return nil, fmt.Errorf("%s is a folder; give --out a file's name", e.out)
	case err == nil && os.SameFile(existing, record):
		return nil, fmt.Errorf("%s is the record itself; give --out another name", e.out)
	case err == nil && !existing.Mode().IsRegular():
		file, err = os.OpenFile(path, os.O_WRONLY, 0) // a pipe or a device
	default:
		file, err = os.CreateTemp(filepath.Dir(path), ".export-")
	}
	if err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	e.files, e.paths = append(e.files, file), append(e.paths, path)
	return file, nil
}

// finish puts the files in place and returns their paths, or removes them after an error.
func (e *exportFiles) finish(err error) ([]string, error) {
	for _, file := range e.files {
		err = errors.Join(err, file.Close())
	}
	for i, file := range e.files {
		if file.Name() == e.paths[i] {
			continue
		}
		if err == nil {
			err = os.Rename(file.Name(), e.paths[i])
		}
		if err != nil {
			os.Remove(file.Name())
		}
	}
	return e.paths, err
}
