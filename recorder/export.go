package recorder

import (
	"context"
	"io"
	"slices"

	"plethora/contracts"
)

// ExportOptions says what an export holds.
type ExportOptions struct {
	// Format is csv, edf or wfdb.
	Format string
	// From and To bound the time; zero sets no bound.
	From, To contracts.Time
	// Anonymous leaves out the patient's identity, the stay's id, notes and the names of staff.
	Anonymous bool
	// Name is that of a WFDB record's files, without their extensions.
	Name string
}

// export is one export under way.
type export struct {
	*Record
	*timeline
	ExportOptions
	stays   []Stay
	alarms  []*signalled
	story   *story
	remarks []string
}

// Export writes stays as one recording. It asks create for each file in turn,
// by extension: one of .csv and .edf, or .dat and then .hea. It returns what the
// user should know about the result.
func (r *Record) Export(ctx context.Context, stays []Stay, options ExportOptions, create func(extension string) (io.Writer, error)) (remarks []string, err error) {
	x := &export{Record: r, ExportOptions: options, stays: stays}
	write, known := map[string]func(context.Context, func(string) (io.Writer, error)) error{
		"csv": x.writeCSV, "edf": x.writeEDF, "wfdb": x.writeWFDB,
	}[options.Format]
	if !known {
		return nil, refuse(contracts.Invalid, "there is no format %.20q; choose csv, edf or wfdb", options.Format)
	}
	x.timeline, err = r.timeline(ctx, between(stays, options.From, options.To))
	if err != nil {
		return nil, err
	}
	events, err := r.events(ctx, between(stays, options.From, options.To))
	if err != nil {
		return nil, err
	}
	x.alarms = alarmsOf(events)
	x.story, err = r.story(ctx, between(stays, options.From, options.To), events, options.Anonymous)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(x.legs, func(l *leg) bool { return l.moved }) {
		x.remarks = append(x.remarks, "The record has a break of over a day, or the clock was changed. The file's seconds run on; it gives the true time after each such place.")
	}
	err = write(ctx, create)
	return x.remarks, err
}

// patient returns whom the whole file is of, if it may say and there is one.
func (x *export) patient() contracts.Patient {
	if x.Anonymous {
		return contracts.Patient{}
	}
	held := slices.DeleteFunc(slices.Clone(x.stays), func(s Stay) bool {
		return !slices.ContainsFunc(x.pieces, func(p piece) bool { return p.place == s.place() })
	})
	if slices.ContainsFunc(held[1:], func(s Stay) bool { return s.follows == "" || s.follows != held[0].follows }) {
		x.remarks = append(x.remarks, "The file holds several stays, so it names no patient. Choose one with --stay.")
		return contracts.Patient{}
	}
	return patientOf(held)
}
