package recorder

import (
	"context"
	"crypto/rand"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"plethora/contracts"
)

// statusesKept is how many of a bed's stays keep their last status. One would do,
// but an alarm service that asks late has by then broadcast stays of its own.
const statusesKept = 4

// restateWithin is how long after its start a replaced record notes the settings of
// each bed that it hears of.
const restateWithin = 10 * time.Minute

// AddStatuses gathers valid statuses, and says whether any has news. With them the
// record names a stay whose events it lacks, and tells an alarm service that has
// lost its state who was in the beds: see [Recorder.LastKnown].
func (r *Recorder) AddStatuses(unit string, statuses []contracts.Status) (news bool) {
	r.pendingMu.Lock()
	defer r.pendingMu.Unlock()
	u := r.unit(unit)
	for _, s := range statuses {
		if s.Bed == "" {
			continue
		}
		s.Alarms = slices.DeleteFunc(slices.Clone(s.Alarms), func(a contracts.Alarm) bool { return !a.Condition.Physiological() })
		for i := range s.Alarms {
			s.Alarms[i].SoundsIn = 0 // a countdown is no news
		}
		last, heard := u.lastStatus[s.Bed]
		if heard && last.Stay == s.Stay && last.Revision == s.Revision && slices.Equal(last.Alarms, s.Alarms) {
			continue
		}
		u.lastStatus[s.Bed], u.statuses, news = s, append(u.statuses, s), true
		if !heard && r.replaced && time.Since(r.clock.started) < restateWithin {
			u.events = append(u.events, contracts.Event{
				ID: rand.Text(), Type: contracts.SettingsChanged, At: contracts.TimeOf(time.Now()), Bed: s.Bed, Stay: s.Stay,
				Why: "the record was begun anew, and these settings were in force", Settings: &s.Settings, Oxygen: s.Oxygen, Target: s.Target,
			})
		}
	}
	return news
}

func (w *writer) status(ctx context.Context, unit string, s *contracts.Status) {
	if !w.exec(ctx, `INSERT INTO beds VALUES (?1, ?2, ?3, ?4, ?5, ?6)
		ON CONFLICT DO UPDATE SET revision = ?4, status = ?5, stored = ?6 WHERE revision <= ?4`,
		unit, s.Bed, s.Stay, s.Revision, w.json(s), w.stored) {
		return
	}
	w.exec(ctx, `DELETE FROM beds WHERE rowid IN
		(SELECT rowid FROM beds WHERE unit = ? AND bed = ? ORDER BY revision DESC LIMIT -1 OFFSET ?)`, unit, s.Bed, statusesKept)
	if s.Patient != (contracts.Patient{}) {
		w.exec(ctx, `UPDATE stays SET patient = ?4 WHERE patient IS NOT ?4 AND (unit = ?1 AND bed = ?2 AND name = ?3
			OR follows = (SELECT follows FROM stays WHERE name = nullif(?3, '')))
			AND NOT EXISTS (SELECT 1 FROM stays s WHERE unit = ?1 AND name = ?3 AND `+handedOver+` NOT NULL)`, unit, s.Bed, s.Stay, w.json(s.Patient))
	}
}

// Replaced says that this recorder began a new record in a folder that has had one.
func (r *Recorder) Replaced() bool { return r.replaced }

// LastKnown returns who was in a unit's beds, under its name and any former one.
// It includes what could not be committed yet.
func (r *Recorder) LastKnown(ctx context.Context, unit, was string) (contracts.LastKnown, error) {
	known := contracts.LastKnown{Incomplete: r.replaced}
	r.pendingMu.Lock()
	for _, s := range r.unit(unit).lastStatus {
		known.Beds = append(known.Beds, contracts.KnownBed{Unit: unit, Status: s})
	}
	r.pendingMu.Unlock()
	err := eachRow(ctx, r.db, func(row *sql.Rows) error {
		var bed contracts.KnownBed
		var status []byte
		if err := row.Scan(&bed.Unit, &status); err != nil {
			return err
		}
		if json.Unmarshal(status, &bed.Status) == nil && bed.Bed != "" {
			known.Beds = append(known.Beds, bed)
		} else {
			known.Incomplete = true
		}
		return nil
	}, `SELECT unit, status FROM beds WHERE unit IN (?, ?) ORDER BY stored, rowid`, unit, was)
	if err != nil {
		return known, fmt.Errorf("read the record: %w", err)
	}
	return known, nil
}
