package recorder

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"plethora/contracts"
)

// Recorder writes a record. Its methods may be called from any goroutine, but
// Prune from one at a time. Adding never waits for a commit.
type Recorder struct {
	*Record
	config    Config
	dir       string
	lockFile  *os.File
	clock     clock
	lastSweep int64 // when Prune last looked at the tracks
	replaced  bool
	space     func(dir string) (space, error)

	pendingMu sync.Mutex
	units     map[string]*unit

	writerMu sync.Mutex
	writer   *sql.DB
	stayIDs  map[place]int64
}

// unit is what has been gathered for one unit.
type unit struct {
	name   string
	tracks map[trackKey]*track
	// lastStatus has, by bed, the last status that was news.
	lastStatus map[string]contracts.Status
	pending
}

// pending is what the next commit writes, besides the tracks.
type pending struct {
	finished []placedChunk
	events   []contracts.Event
	statuses []contracts.Status
	joins    []join
	disowned []disowned
	devices  []deviceChange
	bytes    int // roughly, of all these
}

// deviceChange notes that a stay at a bed has a new device from some time on.
type deviceChange struct {
	place
	at     contracts.Time
	device *contracts.Device
}

// New opens the record in a data folder for writing, and creates it if there is
// none. A record of a newer schema is refused untouched.
func New(ctx context.Context, dir string, config Config) (_ *Recorder, err error) {
	r := &Recorder{config: config, dir: dir, space: diskSpace, units: map[string]*unit{}, stayIDs: map[place]int64{}}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	r.replaced = recordLost(dir)
	r.lockFile, err = lock(dir)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, r.release())
		}
	}()
	r.writer, err = openToWrite(ctx, filepath.Join(dir, fileName))
	if err != nil {
		return nil, err
	}
	if err := transact(ctx, r.writer, func(tx *sql.Tx) error { return r.resume(ctx, tx) }); err != nil {
		return nil, fmt.Errorf("resume the record in %s: %w", dir, err)
	}
	r.Record, err = Open(ctx, dir)
	if err != nil {
		return nil, err
	}
	return r, nil
}

// resume finishes the chunks that were growing when the last recorder stopped.
func (r *Recorder) resume(ctx context.Context, tx *sql.Tx) error {
	const move = `INSERT INTO %[1]s (%[2]s) SELECT %[2]s FROM tracks WHERE kind = '%[1]s' AND data NOT NULL;`
	_, err := tx.ExecContext(ctx, fmt.Sprintf(move, waves, chunkColumns)+fmt.Sprintf(move, vitals, chunkColumns)+`
		UPDATE stays SET since = min(since, t.start), until = max(until, t.stop), simulated = stays.simulated OR t.simulated, stored = t.stored
		FROM (SELECT stay, min(start) start, max(`+lastTime+`) stop, max(simulated) simulated, max(stored) stored
			FROM tracks WHERE data NOT NULL GROUP BY stay) t
		WHERE id = t.stay;
		UPDATE tracks SET data = NULL WHERE data NOT NULL`)
	if err != nil {
		return err
	}
	// That the record was replaced holds until it has heard of the beds again.
	err = tx.QueryRowContext(ctx, `UPDATE clock SET replaced = (replaced OR ?) AND NOT EXISTS (SELECT 1 FROM beds) RETURNING replaced`, r.replaced).Scan(&r.replaced)
	if err != nil {
		return err
	}
	return r.clock.resume(ctx, tx, time.Now())
}

// Close commits what has been gathered and closes the record.
func (r *Recorder) Close() error {
	err := r.Commit(context.Background())
	if err == nil {
		err = r.lockFile.Truncate(0)
	}
	return errors.Join(err, r.release())
}

func (r *Recorder) release() (err error) {
	if r.Record != nil {
		err = r.Record.Close()
	}
	if r.writer != nil {
		err = errors.Join(err, r.writer.Close())
	}
	return errors.Join(err, r.lockFile.Close())
}

// AddFrames gathers valid frames. After an error they must be offered again.
func (r *Recorder) AddFrames(ctx context.Context, unit string, frames []contracts.Frame) error {
	r.pendingMu.Lock()
	defer r.pendingMu.Unlock()
	u := r.unit(unit)
	for i := range frames {
		f := &frames[i]
		t, err := r.track(ctx, u, trackKey{f.Bed, waves, f.Epoch})
		if err != nil {
			return err
		}
		u.addFrame(t, f)
	}
	return nil
}

// AddReadings gathers the vitals of valid readings. After an error they must be
// offered again.
func (r *Recorder) AddReadings(ctx context.Context, unit string, readings []contracts.Reading) error {
	r.pendingMu.Lock()
	defer r.pendingMu.Unlock()
	u := r.unit(unit)
	for i := range readings {
		if reading := &readings[i]; len(reading.Vitals) > 0 {
			t, err := r.track(ctx, u, trackKey{reading.Bed, vitals, reading.Epoch})
			if err != nil {
				return err
			}
			u.addReading(t, reading)
		}
	}
	return nil
}

// AddEvents gathers valid events.
func (r *Recorder) AddEvents(unit string, events []contracts.Event) {
	const eventBytes = 600
	r.pendingMu.Lock()
	defer r.pendingMu.Unlock()
	u := r.unit(unit)
	u.events = append(u.events, events...)
	u.bytes += eventBytes * len(events)
}

// Load returns how many beds are sending, and how many bytes await a commit
// besides each bed's growing chunks.
func (r *Recorder) Load() (beds, bytes int) {
	r.pendingMu.Lock()
	defer r.pendingMu.Unlock()
	for _, u := range r.units {
		beds, bytes = beds+(len(u.tracks)+1)/2, bytes+u.bytes
	}
	return beds, bytes
}

func (r *Recorder) unit(name string) *unit {
	u := r.units[name]
	if u == nil {
		u = &unit{name: name, tracks: map[trackKey]*track{}, lastStatus: map[string]contracts.Status{}}
		r.units[name] = u
	}
	return u
}

// track finds a track, in memory or else in the record.
func (r *Recorder) track(ctx context.Context, u *unit, key trackKey) (*track, error) {
	if t := u.tracks[key]; t != nil {
		return t, nil
	}
	var stored []byte
	err := r.db.QueryRowContext(ctx, `SELECT taken FROM tracks WHERE unit = ? AND bed = ? AND kind = ? AND epoch = ?`,
		u.name, key.bed, key.kind, key.epoch).Scan(&stored)
	if err != nil && !errors.Is(err, sql.ErrNoRows) {
		return nil, fmt.Errorf("read the record: %w", err)
	}
	taken, err := decodeSpans(stored)
	if err != nil {
		return nil, fmt.Errorf("read the record: %w", err)
	}
	u.tracks[key] = &track{taken: taken, active: time.Now()}
	return u.tracks[key], nil
}
