package recorder

import (
	"cmp"
	"context"
	"database/sql"
	"slices"

	"plethora/contracts"
)

// Run says what the record holds of one epoch of a bed.
type Run struct {
	Unit, Bed        string
	Epoch            contracts.Time
	Samples, Seconds Tally
}

// Tally counts the indices from First to before Next. Each is in the record
// exactly once if none is Missing and none Doubled.
type Tally struct{ First, Next, Missing, Doubled int64 }

// Audit counts the stored chunks themselves, not what the recorder believes
// that it has taken. The runs are in order of unit, bed and epoch.
func (r *Record) Audit(ctx context.Context) ([]Run, error) {
	var runs []Run
	err := eachRow(ctx, r.db, func(row *sql.Rows) error {
		var run Run
		var of kind
		var s span
		if err := row.Scan(&run.Unit, &run.Bed, &run.Epoch, &of, &s.first, &s.next); err != nil {
			return err
		}
		if n := len(runs) - 1; n < 0 || runs[n].Unit != run.Unit || runs[n].Bed != run.Bed || runs[n].Epoch != run.Epoch {
			runs = append(runs, run)
		}
		t := &runs[len(runs)-1].Samples
		if of == vitals {
			t = &runs[len(runs)-1].Seconds
		}
		if t.Next == 0 {
			t.First, t.Next = s.first, s.first
		}
		t.Missing += max(0, s.first-t.Next)
		t.Doubled += max(0, min(t.Next, s.next)-s.first)
		t.Next = max(t.Next, s.next)
		return nil
	}, `SELECT unit, bed, epoch, kind, first, next FROM stays JOIN (
			SELECT stay, epoch, 'waves' kind, first, next FROM waves UNION ALL
			SELECT stay, epoch, 'vitals', first, next FROM vitals UNION ALL
			SELECT stay, epoch, kind, first, next FROM tracks WHERE data NOT NULL
		) ON id = stay ORDER BY unit, bed, epoch, kind, first`)
	return runs, err
}

// Frames calls each with a bed's frames, in order of epoch and index. They are
// as they came, but for Device, and for Captured, which is right within a second.
func (r *Record) Frames(ctx context.Context, unit, bed string, each func(*contracts.Frame)) error {
	stays, err := r.staysAt(ctx, unit, bed)
	if err != nil {
		return err
	}
	entries, err := r.entries(ctx, waves, between(stays, 0, 0))
	slices.SortFunc(entries, byIndex)
	for i := 0; i < len(entries) && err == nil; i++ {
		err = r.readFrames(ctx, &entries[i], each)
	}
	return err
}

// Events returns a bed's events by time, or with an empty bed the unit's own.
func (r *Record) Events(ctx context.Context, unit, bed string) ([]contracts.Event, error) {
	stays, err := r.staysAt(ctx, unit, bed)
	if err != nil {
		return nil, err
	}
	return r.events(ctx, between(stays, 0, 0))
}

func (r *Record) staysAt(ctx context.Context, unit, bed string) ([]Stay, error) {
	return r.stays(ctx, `s.unit = ? AND s.bed = ?`, unit, bed)
}

func byIndex(a, b entry) int {
	return cmp.Or(cmp.Compare(a.epoch, b.epoch), cmp.Compare(a.first, b.first))
}
