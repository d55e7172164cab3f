package recorder

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"plethora/contracts"
	"plethora/recorder/internal/chunk"
)

// Record reads a record, which a recorder may be writing. It holds no
// transaction open for long, so a slow reader never holds up the writer.
type Record struct {
	db *sql.DB
	// temporary is the folder of an upgraded copy, if db is one.
	temporary string
}

// Open opens the record in a data folder for reading. If there is none, the
// error is [ErrNoRecord]. A record of an older schema is left as it is; where
// it must be upgraded to be read, a temporary copy is read instead.
func Open(ctx context.Context, dir string) (*Record, error) {
	db, version, err := openToRead(ctx, filepath.Join(dir, fileName))
	if err != nil {
		return nil, err
	}
	if readableAsStored(version) {
		return &Record{db: db}, nil
	}
	defer db.Close()
	record, err := upgradedCopy(ctx, db, version)
	if err != nil {
		return nil, fmt.Errorf("the record in %s has schema version %d, and is read through an upgraded copy: %w; "+
			"set TMPDIR to a folder with room for it, or run Plethora on the record to upgrade it", dir, version, err)
	}
	return record, nil
}

// Close closes the record.
func (r *Record) Close() error {
	err := r.db.Close()
	if r.temporary != "" {
		err = errors.Join(err, os.RemoveAll(r.temporary))
	}
	return err
}

// Stay is a patient's time at one bed.
type Stay struct {
	Unit string `json:"unit"`
	Bed  string `json:"bed"`
	// ID is empty for a bed's first stay, if that is from before every stay had an id.
	ID      string            `json:"stay"`
	Patient contracts.Patient `json:"patient,omitzero"`
	// Since and Until are the times of the first and the last thing recorded.
	Since     contracts.Time `json:"since"`
	Until     contracts.Time `json:"until"`
	Simulated bool           `json:"simulated"`
	// HandedOver is when a ward took this ambulance's patient over, if one has.
	HandedOver contracts.Time `json:"handed_over,omitempty"`

	row     int64
	follows string
}

func (s *Stay) place() place { return place{s.Unit, s.Bed, s.ID} }

// Stays returns every stay at every bed, oldest first.
func (r *Record) Stays(ctx context.Context) ([]Stay, error) { return r.stays(ctx, `s.bed != ''`) }

func (r *Record) stays(ctx context.Context, where string, args ...any) ([]Stay, error) {
	stays := []Stay{}
	err := eachRow(ctx, r.db, func(row *sql.Rows) error {
		var s Stay
		var patient []byte
		if err := row.Scan(&s.row, &s.Unit, &s.Bed, &s.ID, &patient, &s.Since, &s.Until, &s.Simulated, &s.follows, &s.HandedOver); err != nil {
			return err
		}
		if s.HandedOver != 0 {
			s.Since, s.Until = min(s.Since, s.HandedOver), min(s.Until, s.HandedOver)
		}
		err := json.Unmarshal(patient, &s.Patient)
		stays = append(stays, s)
		return err
	}, `SELECT s.id, s.unit, s.bed, s.name, coalesce(patient, '{}'), min(since, coalesce(min(start), since)),
			max(until, coalesce(max(`+lastTime+`), until)), s.simulated OR coalesce(max(t.simulated), 0), follows, coalesce(`+handedOver+`, 0)
		FROM stays s LEFT JOIN tracks t ON t.unit = s.unit AND t.bed = s.bed AND t.stay = s.id AND data NOT NULL
		WHERE `+where+` GROUP BY s.id ORDER BY 6, s.id`, args...)
	return stays, err
}

// selection is a part of the record: some stays, from one time to before another.
type selection struct {
	stays    []Stay
	from, to contracts.Time
}

// allTime is beyond any time of a valid message, and safe to add to.
const allTime = contracts.Time(math.MaxInt64 / 2)

// between selects from stays; a time of zero sets no bound.
func between(stays []Stay, from, to contracts.Time) selection {
	return selection{stays, cmp.Or(from, -allTime), cmp.Or(to, allTime)}
}

func (s selection) holds(t contracts.Time) bool { return t >= s.from && t < s.to }

// entry is a chunk in the record, or the part of it that is its stay's. Only a
// growing one comes with its data.
type entry struct {
	placedChunk
	row int64
	// dataFirst is the index at which the whole chunk begins.
	dataFirst int64
}

// entries lists the chunks that overlap a selection, by time.
func (r *Record) entries(ctx context.Context, of kind, sel selection) ([]entry, error) {
	const (
		columns = `epoch, first, next, rate, start, form, simulated`
		overlap = `unit = ?1 AND stay = ?2 AND start >= ?3 AND start < ?4`
		// The last frame may carry a chunk past maxChunkTime.
		longest = maxChunkTime + 4*contracts.MaxRate*time.Second
	)
	var all []entry
	for _, stay := range sel.stays {
		absences, err := r.absences(ctx, &stay)
		if err != nil {
			return nil, err
		}
		// One statement, so that a chunk that is finished meanwhile is seen once.
		err = eachRow(ctx, r.db, func(row *sql.Rows) error {
			e := entry{placedChunk: placedChunk{series: series{place: stay.place(), kind: of}}}
			err := row.Scan(&e.row, &e.epoch, &e.first, &e.next, &e.rate, &e.start, &e.form, &e.simulated, &e.data)
			if err == nil && stay.untilHandover(&e) && e.timeOf(e.next-1) >= sel.from {
				e.dataFirst = e.first
				all = append(all, e.during(absences)...)
			}
			return err
		}, `SELECT id, `+columns+`, NULL FROM `+string(of)+` WHERE `+overlap+` UNION ALL
			SELECT 0, `+columns+`, data FROM tracks WHERE `+overlap+` AND bed = ?5 AND kind = ?6 AND data NOT NULL`,
			stay.Unit, stay.row, max(sel.from.Add(-longest), stay.Since), sel.to, stay.Bed, of)
		if err != nil {
			return nil, err
		}
	}
	slices.SortFunc(all, func(a, b entry) int { return cmp.Compare(a.start, b.start) })
	return all, nil
}

func (r *Record) load(ctx context.Context, e *entry) (data []byte, err error) {
	if e.data != nil {
		return e.data, ctx.Err()
	}
	err = r.db.QueryRowContext(ctx, `SELECT data FROM `+string(e.kind)+` WHERE id = ? AND epoch = ? AND first = ?`,
		e.row, e.epoch, e.dataFirst).Scan(&data)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, ctx.Err() // pruned since it was listed, and now a gap
	}
	return data, err
}

// damaged says where a chunk could not be read.
func (e *entry) damaged(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the %s of bed %q at %s: %w; choose other times, or restore a backup",
		e.kind, e.bed, e.start.Time().Format(time.RFC3339), err)
}

func (r *Record) readFrames(ctx context.Context, e *entry, each func(*contracts.Frame)) error {
	data, err := r.load(ctx, e)
	if err != nil {
		return err
	}
	first := contracts.Stamp{Bed: e.bed, Stay: e.stay, Epoch: e.epoch, Index: e.dataFirst, Rate: e.rate, Simulated: e.simulated}
	return e.damaged(chunk.ReadFrames(data, first, func(f *contracts.Frame) {
		if own := (span{max(e.first, f.Index), min(e.next, f.Index+f.Count)}); own.first < own.next {
			f = cut(f, own)
			f.Captured = e.timeOf(own.next - 1)
			each(f)
		}
	}))
}

func (r *Record) readVitals(ctx context.Context, e *entry, each func(*contracts.Vitals)) error {
	data, err := r.load(ctx, e)
	if err != nil {
		return err
	}
	return e.damaged(chunk.ReadVitals(data, func(v *contracts.Vitals) {
		if v.Second >= e.first && v.Second < e.next {
			each(v)
		}
	}))
}

// eachSecond calls each with the vitals of a selection, by time.
func (r *Record) eachSecond(ctx context.Context, sel selection, each func(contracts.Time, *contracts.Vitals)) error {
	entries, err := r.entries(ctx, vitals, sel)
	var both twoProbes
	for i := 0; i < len(entries) && err == nil; i++ {
		e, take := &entries[i], each
		if sel.onTwoBeds(e.start, e.timeOf(e.next)) {
			aboard := slices.ContainsFunc(sel.stays, func(s Stay) bool { return s.place() == e.place && s.HandedOver != 0 })
			take = func(at contracts.Time, v *contracts.Vitals) { both = append(both, timedVitals{at, *v, aboard}) }
		} else {
			both.flush(each)
		}
		err = r.readVitals(ctx, e, func(v *contracts.Vitals) {
			if at := e.timeOf(v.Second); sel.holds(at) {
				take(at, v)
			}
		})
	}
	both.flush(each)
	return err
}

// events returns, by time, the events that bear on a selection: its own, all of
// any alarm that reaches into it, and the earlier ones that set something.
func (r *Record) events(ctx context.Context, sel selection) ([]contracts.Event, error) {
	var all []contracts.Event
	for _, stay := range sel.stays {
		var own []contracts.Event
		err := eachRow(ctx, r.db, func(row *sql.Rows) error {
			var text []byte
			var e contracts.Event
			if err := row.Scan(&text); err != nil {
				return err
			}
			err := json.Unmarshal(text, &e)
			own = append(own, e)
			return err
		}, `SELECT event FROM events WHERE stay = ? AND until >= ? AND since < ? AND event != 'null' ORDER BY at, id`, stay.row, sel.from, sel.to)
		if err != nil {
			return nil, err
		}
		all = append(all, stay.withoutLater(own)...)
	}
	// While the patient had two beds, one's standby says nothing of the other.
	all = slices.DeleteFunc(all, func(e contracts.Event) bool { return e.Type == contracts.StandbyStarted && sel.onTwoBeds(e.At, e.At) })
	slices.SortStableFunc(all, func(a, b contracts.Event) int { return cmp.Compare(a.At, b.At) })
	return all, nil
}

// devices returns the devices that were seen during a selection, or last before it.
func (r *Record) devices(ctx context.Context, sel selection) ([]contracts.Device, error) {
	all := []contracts.Device{}
	for _, stay := range sel.stays {
		err := eachRow(ctx, r.db, func(row *sql.Rows) error {
			var text []byte
			if err := row.Scan(&text); err != nil {
				return err
			}
			all = append(all, contracts.Device{})
			return json.Unmarshal(text, &all[len(all)-1])
		}, `SELECT device FROM devices WHERE stay = ?1 AND at < ?3
			AND at >= (SELECT coalesce(max(at), ?2) FROM devices WHERE stay = ?1 AND at <= ?2)
			GROUP BY device ORDER BY max(at)`, stay.row, sel.from, sel.to)
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}
