package recorder

import (
	"context"
	"database/sql"
	"math"
	"slices"

	"plethora/contracts"
)

// The rows of the table "stays" that have the same "follows" are one patient's
// stay: transfers, joins and renames link them, and they share one name.

// sameStay selects the row ?1 and those that are linked to it.
const sameStay = `(id = ?1 OR follows = (SELECT nullif(follows, '') FROM stays WHERE id = ?1))`

// join says that the stay at one place is a part of the stay at another.
type join struct {
	part, whole place
	at          contracts.Time
}

// disowned says that some samples of the stay at a place are not its own.
type disowned struct {
	place
	at contracts.Time
	contracts.Disowned
}

// amend gathers what a frame says of the stays of earlier frames.
func (u *unit) amend(t *track, f *contracts.Frame) {
	at := plausible(f.Captured)
	if f.Joins != "" && f.Joins != t.joined {
		t.joined = f.Joins
		u.joins = append(u.joins, join{place{u.name, f.Bed, f.Joins}, place{u.name, f.Bed, f.Stay}, at})
	}
	if d := f.Disowns; d != nil && *d != t.disowned {
		t.disowned = *d
		u.disowned = append(u.disowned, disowned{place{u.name, f.Bed, d.Stay}, at, *d})
	}
}

// stayID returns a place's row, which begins at the given time if it is new.
func (w *writer) stayID(ctx context.Context, p place, at contracts.Time) int64 {
	id, known := w.stayIDs[p]
	if known || w.err != nil {
		return id
	}
	w.err = w.tx.QueryRowContext(ctx, `INSERT INTO stays (unit, bed, name, follows, since, until, stored)
		VALUES (?1, ?2, ?3, coalesce((SELECT follows FROM stays WHERE name = nullif(?3, '')), ?3), ?4, ?4, ?5)
		ON CONFLICT DO UPDATE SET stored = ?5 RETURNING id`, p.unit, p.bed, p.stay, at, w.stored).Scan(&id)
	w.stayIDs[p] = id
	w.shareName(ctx, id)
	w.exec(ctx, `UPDATE stays SET patient = (SELECT nullif(status ->> 'patient', '{}') FROM beds WHERE unit = ?2 AND bed = ?3 AND stay = ?4)
		WHERE id = ?1 AND patient IS NULL`, id, p.unit, p.bed, p.stay)
	return id
}

func (w *writer) extendStay(ctx context.Context, p place, since, until contracts.Time, simulated bool) {
	w.exec(ctx, `UPDATE stays SET since = min(since, ?), until = max(until, ?), simulated = simulated OR ?, stored = ? WHERE id = ?`,
		int64(since), int64(until), simulated, w.stored, w.stayID(ctx, p, since))
}

// shareName gives all rows of a stay the name that was given last.
func (w *writer) shareName(ctx context.Context, row int64) {
	w.exec(ctx, `UPDATE stays SET patient = named.patient, identified = named.identified
		FROM (SELECT patient, identified FROM stays s WHERE `+sameStay+` AND patient NOT NULL
			ORDER BY `+handedOver+` NOT NULL, identified DESC, id DESC LIMIT 1) named
		WHERE `+sameStay+` AND stays.patient IS NOT named.patient`, row)
}

// link makes a row, and all that is linked to it, a part of the stay with that id.
// Two stays that have each been taken over are two wards' patients, and remain apart.
func (w *writer) link(ctx context.Context, row int64, stay string) {
	w.exec(ctx, `UPDATE stays SET follows = coalesce((SELECT follows FROM stays WHERE name = ?2), ?2) WHERE `+sameStay+`
		AND NOT EXISTS (SELECT 1 FROM stays a, stays b, handovers ha, handovers hb WHERE ha.stay = a.id AND hb.stay = b.id
			AND a.follows = (SELECT follows FROM stays WHERE id = ?1) AND b.follows = (SELECT follows FROM stays WHERE name = ?2))`, row, stay)
	w.shareName(ctx, row)
}

func (w *writer) join(ctx context.Context, j join) {
	part := w.stayID(ctx, j.part, j.at)
	whole := w.stayID(ctx, j.whole, j.at)
	if j.whole.stay != "" {
		w.link(ctx, part, j.whole.stay)
	} else {
		w.link(ctx, whole, j.part.stay) // a stay without an id takes the other's
	}
}

// follow does to the stays what a new event of the stay at a place says.
func (w *writer) follow(ctx context.Context, here place, e *contracts.Event) {
	row := w.stayID(ctx, here, e.At)
	before, givenID := here, ""
	for _, change := range e.Changes {
		switch change.Key {
		case "unit":
			before.unit = change.Old
		case "bed":
			before.bed = change.Old
		case "stay":
			before.stay, givenID = change.Old, change.New
		}
	}
	handedOver := w.handedOver(ctx, row)
	if handedOver != 0 && e.At >= handedOver && e.Type != contracts.Renamed {
		return
	}
	switch {
	case givenID == "":
	case e.Type == contracts.TakenOver:
		w.link(ctx, row, givenID) // which changes only a stay without an id
		w.takeOver(ctx, before, givenID, e.At)
	case e.Type == contracts.TransferredOut:
		w.link(ctx, row, givenID)
	case e.Type == contracts.Joined, e.Type == contracts.Renamed:
		w.join(ctx, join{before, here, e.At})
	}
	if e.Type == contracts.Renamed {
		w.exec(ctx, `UPDATE stays SET renamed_unit = ?, renamed_bed = ? WHERE coalesce(renamed_unit, unit) = ? AND coalesce(renamed_bed, bed) = ?`,
			here.unit, here.bed, before.unit, before.bed)
	}
	// Any event may name an unnamed patient; only an operator corrects a name.
	if e.Type == contracts.Identified && handedOver == 0 {
		w.exec(ctx, `UPDATE stays SET patient = ?2, identified = ?3 WHERE `+sameStay+` AND identified <= ?3`, row, w.json(e.Patient), e.At)
	} else if e.Patient != (contracts.Patient{}) {
		w.exec(ctx, `UPDATE stays SET patient = ?2 WHERE `+sameStay+` AND patient IS NULL`, row, w.json(e.Patient))
	}
	w.noteAbsence(ctx, row, e)
}

// noteAbsence keeps the parts of a bed's signal during which a stay was not there.
// A source that has not heard of the stay's end goes on stamping it, and samples
// may be written before the event comes, so they are left out when they are read.
func (w *writer) noteAbsence(ctx context.Context, row int64, e *contracts.Event) {
	var at contracts.Position
	if e.Position != nil {
		at = *e.Position
	}
	if e.Type != contracts.Discharged && e.Type != contracts.TransferredOut {
		// The patient is back. Without a position, nothing is known to be somebody else's.
		w.exec(ctx, `UPDATE absences SET until = iif(epoch = ?2, max(since, ?3), since) WHERE stay = ?1 AND until IS NULL
			AND (at <= ?4 OR epoch = ?2 AND since <= ?3)`, row, at.Epoch, at.Seconds, e.At)
	} else if e.Position != nil {
		w.exec(ctx, `INSERT INTO absences VALUES (?, ?, ?, ?, NULL)`, row, e.At, at.Epoch, at.Seconds)
	}
}

// absence is a part of an epoch, in seconds, during which a stay was not at its bed.
type absence struct {
	epoch        contracts.Time
	since, until float64
}

func (r *Record) absences(ctx context.Context, s *Stay) (all []absence, err error) {
	err = eachRow(ctx, r.db, func(row *sql.Rows) error {
		var a absence
		err := row.Scan(&a.epoch, &a.since, &a.until)
		all = append(all, a)
		return err
	}, `SELECT epoch, since, coalesce(until, 1e12) FROM absences
		WHERE stay IN (SELECT id FROM stays WHERE `+sameStay+` AND unit = ?2 AND bed = ?3)`, s.row, s.Unit, s.Bed)
	return all, err
}

// during returns the parts of a chunk that are outside its stay's absences.
func (e entry) during(absences []absence) (parts []entry) {
	var absent spans
	for _, a := range absences {
		within := func(index float64) int64 { return int64(min(max(index, float64(e.first)), float64(e.next))) }
		gone := span{within(math.Floor(a.since*e.rate) + 1), within(math.Ceil(a.until * e.rate))}
		if a.epoch == e.epoch && gone.first < gone.next {
			absent.take(gone, nil)
		}
	}
	for _, present := range absent.take(e.span, nil) {
		part := e
		part.span, part.start = present, e.timeOf(present.first)
		parts = append(parts, part)
	}
	return parts
}

// staysOfBed lists a bed's stays for its present name, those from under its former
// names included. The parts of a stay that were joined to it are not listed apart.
func (r *Record) staysOfBed(ctx context.Context, unit, bed string) ([]Stay, error) {
	rows, err := r.stays(ctx, `(s.unit = ?1 AND s.bed = ?2 OR renamed_unit = ?1 AND renamed_bed = ?2)`, unit, bed)
	ids := map[string]bool{}
	for _, s := range rows {
		ids[s.ID] = true
	}
	stays := []Stay{}
	for _, s := range rows {
		s.Unit, s.Bed = unit, bed
		if s.ID != "" && ids[s.follows] {
			s.ID = s.follows
		}
		if i := slices.IndexFunc(stays, func(listed Stay) bool { return listed.ID == s.ID }); i >= 0 {
			stays[i].Until = max(stays[i].Until, s.Until)
		} else {
			stays = append(stays, s)
		}
	}
	return stays, err
}
