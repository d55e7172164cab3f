package adt

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"time"

	_ "modernc.org/sqlite" // the driver

	"plethora/contracts"
	"plethora/internal/timing"
)

const (
	// rememberMessage is how long a repeat is known for one.
	rememberMessage = 30 * 24 * time.Hour
	// maxPatients bounds the census between two calls of [Registry.Forget].
	maxPatients = 100_000

	format = 1
	schema = `
CREATE TABLE patients (number TEXT PRIMARY KEY, heard INTEGER NOT NULL, entry TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE messages (id TEXT PRIMARY KEY, at INTEGER NOT NULL) WITHOUT ROWID;
CREATE INDEX by_age ON messages (at);
PRAGMA user_version = 1;`
)

// Registry keeps the census in SQLite. Its methods may be called from many goroutines.
type Registry struct {
	db *sql.DB

	mu      sync.Mutex
	census  *census
	version uint64
}

// Open reads the census at a path, or begins one.
func Open(path string, beds *Beds) (*Registry, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	// SQLite gives its journal the permissions of this file.
	if _, err := os.Stat(path); err != nil {
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			return nil, err
		}
	}
	address := url.URL{Scheme: "file", Path: path,
		RawQuery: "_txlock=immediate&_pragma=busy_timeout(2000)&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=secure_delete(fast)"}
	db, err := sql.Open("sqlite", address.String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	r := &Registry{db: db, census: newCensus(beds)}
	if err := r.load(); err != nil {
		db.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return r, nil
}

func (r *Registry) load() error {
	var version int
	switch err := r.db.QueryRow(`PRAGMA user_version`).Scan(&version); {
	case err != nil:
		return fmt.Errorf("%w; if it is damaged, move it away", err)
	case version == 0:
		return r.write(func(tx *sql.Tx) error {
			_, err := tx.Exec(schema)
			return err
		})
	case version != format:
		return fmt.Errorf("it has version %d, and this build reads %d; upgrade Plethora", version, format)
	}
	// If a new table puts two patients in one bed, the later has it.
	rows, err := r.db.Query(`SELECT entry FROM patients ORDER BY heard`)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var text []byte
		var e entry
		if rows.Scan(&text) != nil || json.Unmarshal(text, &e) != nil {
			return errors.New("an entry is damaged; move the file away")
		}
		r.census.add(e)
	}
	return rows.Err()
}

// Close ends the use of the file.
func (r *Registry) Close() error { return r.db.Close() }

func (r *Registry) write(do func(*sql.Tx) error) error {
	tx, err := r.db.Begin()
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // it fails after a commit
	if err := do(tx); err != nil {
		return err
	}
	return tx.Commit()
}

func store(tx *sql.Tx, all changes) error {
	for number, e := range all {
		var err error
		if e == nil {
			_, err = tx.Exec(`DELETE FROM patients WHERE number = ?`, number)
		} else {
			text, _ := json.Marshal(e) // text, and a time that a clock gave
			_, err = tx.Exec(`REPLACE INTO patients VALUES (?, ?, ?)`, number, e.Heard, string(text))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// take applies an event and syncs it to the disk, unless it is a repeat. After an
// error nothing has changed.
func (r *Registry) take(e *event, updatesMove bool, now time.Time) (repeat bool, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	var undo changes
	err = r.write(func(tx *sql.Tx) error {
		result, err := tx.Exec(`INSERT OR IGNORE INTO messages VALUES (?, ?)`, e.id, contracts.TimeOf(now))
		if err != nil {
			return err
		}
		added, err := result.RowsAffected()
		repeat = added == 0
		if err != nil || repeat {
			return err
		}
		var done changes
		done, undo = r.census.take(e, updatesMove, contracts.TimeOf(now))
		return store(tx, done)
	})
	if err != nil {
		r.census.apply(undo)
		return false, err
	}
	r.version++
	return repeat, nil
}

// Version rises whenever the census may have changed.
func (r *Registry) Version() uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.version
}

// Bookings returns, for each unit, those who are booked for its beds or shown in them.
func (r *Registry) Bookings(shown Shown) map[string][]contracts.Booking {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.census.bookings(shown)
}

// Forget removes old messages' ids, and the patients who have long been no concern of ours.
func (r *Registry) Forget(shown Shown, now time.Time) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	gone := r.census.forgettable(shown, contracts.TimeOf(now.Add(-timing.RememberPatient)), maxPatients)
	err := r.write(func(tx *sql.Tx) error {
		_, err := tx.Exec(`DELETE FROM messages WHERE at < ?`, contracts.TimeOf(now.Add(-rememberMessage)))
		return errors.Join(err, store(tx, gone))
	})
	if err == nil {
		r.census.apply(gone)
	}
	return err
}
