package recorder

import (
	"archive/zip"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"time"

	"plethora/contracts"
)

func refuse(code contracts.RefusalCode, format string, args ...any) error {
	return &contracts.Refusal{Code: code, Why: fmt.Sprintf(format, args...)}
}

// Answer writes the answer to a query about a unit. A mistake in the query is a
// [contracts.Refusal], and comes before anything is written.
func (r *Record) Answer(ctx context.Context, unit string, q contracts.Query, w io.Writer) error {
	if q.Topic == contracts.TopicStays {
		stays, err := r.staysOfBed(ctx, unit, q.Bed)
		if err != nil {
			return err
		}
		slices.Reverse(stays)
		return json.NewEncoder(w).Encode(map[string]any{"stays": stays})
	}
	if q.Topic == contracts.TopicPatients || q.Topic == contracts.TopicAlarms {
		return r.answerForUnit(ctx, unit, q, w)
	}
	stays, err := r.Follow(ctx, unit, q.Bed, q.Stay)
	if err != nil {
		return err
	}
	if q.Topic == contracts.TopicExport {
		return r.download(ctx, stays, q, w)
	}
	whole := extent(stays)
	sel := selection{stays, cmp.Or(q.From, whole.from), cmp.Or(q.To, whole.to)}
	if sel.from >= sel.to || sel.from < 0 || sel.to > lastMoment {
		return refuse(contracts.Invalid, "from must come before to, and both between the years 1970 and 2200")
	}
	var answer any
	switch q.Topic {
	case contracts.TopicTrend:
		answer, err = r.trend(ctx, sel, q.Points)
	case contracts.TopicEvents:
		answer, err = r.history(ctx, sel)
	case contracts.TopicWaveform:
		answer, err = r.waveform(ctx, sel)
	case contracts.TopicReport:
		answer, err = r.report(ctx, sel)
	default:
		err = refuse(contracts.Invalid, "the recorder knows no topic %.40q", q.Topic)
	}
	if err != nil {
		return err
	}
	return json.NewEncoder(w).Encode(answer)
}

func (r *Record) answerForUnit(ctx context.Context, unit string, q contracts.Query, w io.Writer) (err error) {
	var answer any
	if q.Topic == contracts.TopicPatients {
		answer, err = r.findPatients(ctx, unit, q.Search)
	} else {
		answer, err = r.alarmHistory(ctx, unit, q)
	}
	if err != nil {
		return err
	}
	return json.NewEncoder(w).Encode(answer)
}

// Follow returns one patient's stay: at this bed, and at any other that a
// transfer, a join or a new name links to it. An empty id asks for the bed's first
// stay: the one without an id, or else the oldest. If the bed had no such stay, the error is a
// [contracts.Refusal].
func (r *Record) Follow(ctx context.Context, unit, bed, stay string) ([]Stay, error) {
	stays, err := r.stays(ctx, `s.id IN (
		WITH asked AS (SELECT id, follows FROM stays WHERE ?3 IN (name, '') AND (unit = ?1 AND bed = ?2 OR renamed_unit = ?1 AND renamed_bed = ?2)
			ORDER BY name = ?3 DESC, name = ?3 AND unit = ?1 AND bed = ?2 DESC, since LIMIT 1)
		SELECT id FROM asked UNION SELECT id FROM stays WHERE follows = (SELECT nullif(follows, '') FROM asked))`,
		unit, bed, stay)
	if err == nil && len(stays) == 0 {
		err = refuse(contracts.NotFound, "nothing has been recorded of this stay at bed %q", bed)
	}
	return stays, err
}

// extent selects stays from their start to the end of their last second.
func extent(stays []Stay) selection {
	sel := selection{stays, allTime, -allTime}
	for _, s := range stays {
		sel.from, sel.to = min(sel.from, s.Since), max(sel.to, s.Until.Add(time.Second))
	}
	return sel
}

// patientOf returns the patient as last named in one followed stay.
func patientOf(stays []Stay) contracts.Patient {
	return slices.MaxFunc(stays, func(a, b Stay) int { return cmp.Compare(a.Until, b.Until) }).Patient
}

func simulated(stays []Stay) bool {
	return slices.ContainsFunc(stays, func(s Stay) bool { return s.Simulated })
}

func (r *Record) download(ctx context.Context, stays []Stay, q contracts.Query, w io.Writer) error {
	options := ExportOptions{Format: q.Format, From: q.From, To: q.To, Anonymous: q.Anonymous, Name: "record"}
	if q.Format != "wfdb" {
		_, err := r.Export(ctx, stays, options, func(string) (io.Writer, error) { return w, nil })
		return err
	}
	archive := zip.NewWriter(w)
	_, err := r.Export(ctx, stays, options, func(extension string) (io.Writer, error) {
		// Stored as it is: compressing would take the cores from monitoring.
		return archive.CreateHeader(&zip.FileHeader{Name: options.Name + extension, Method: zip.Store, Modified: time.Now()})
	})
	if err != nil {
		return err
	}
	return archive.Close()
}
