package recorder

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

// migration takes a record from one schema version to the next.
type migration struct {
	sql string
	// writerOnly means that [Record] gives the same answers without this step,
	// as it does without a new index.
	writerOnly bool
}

// migrations lead from schema.sql, which is version 1, to the present version.
// A new record takes every step too. Append a step for any change to the tables
// or the chunk format, and never edit one that has been released.
var migrations = []migration{
	// To 2: vitals state their chunk version, which a build of schema 1 would misread.
	{writerOnly: true},
	// To 3: the beds' last statuses, the absences of a stay, and beds' new names.
	{sql: `
		ALTER TABLE stays ADD COLUMN renamed_unit TEXT;
		ALTER TABLE stays ADD COLUMN renamed_bed TEXT;
		ALTER TABLE clock ADD COLUMN replaced INTEGER NOT NULL DEFAULT 0;
		CREATE INDEX stays_by_name ON stays (name);
		CREATE INDEX stays_renamed ON stays (renamed_unit, renamed_bed) WHERE renamed_unit NOT NULL;

		-- Seconds of an epoch during which a stay had left its bed, as an event said at a time.
		CREATE TABLE absences (stay INTEGER, at INTEGER, epoch INTEGER, since REAL, until REAL);
		CREATE INDEX absences_by_stay ON absences (stay);

		-- The last status, as JSON, of each of a bed's latest stays. An older record
		-- has it in the last event that gave the bed's settings.
		CREATE TABLE beds (unit TEXT, bed TEXT, stay TEXT, revision INTEGER, status TEXT, stored INTEGER, UNIQUE (unit, bed, stay));
		INSERT INTO beds SELECT s.unit, s.bed, s.name, 0, json_object('bed', s.bed, 'stay', s.name, 'patient', json(coalesce(s.patient, '{}')),
				'settings', e.event -> 'settings', 'standby', json(iif(e.event ->> 'why' = 'the bed is empty', 'true', 'false'))), s.stored
			FROM events e JOIN stays s ON s.id = e.stay
			WHERE e.id IN (SELECT max(e.id) FROM events e JOIN stays s ON s.id = e.stay WHERE event LIKE '%"settings":{%' GROUP BY s.unit, s.bed)`},
	// To 4: the ambulances' stays that wards have taken over.
	{sql: `
		CREATE TABLE handovers (stay INTEGER PRIMARY KEY, to_stay TEXT, at INTEGER);
		CREATE INDEX handovers_by_ward ON handovers (to_stay)`},
}

func schemaVersion() int { return 1 + len(migrations) }

// migrate brings a record from a version to the present one. Each step commits
// with its version number, so an interrupted upgrade goes on where it stopped.
func migrate(ctx context.Context, db *sql.DB, version int) error {
	for ; version < schemaVersion(); version++ {
		err := transact(ctx, db, func(tx *sql.Tx) error {
			_, err := tx.ExecContext(ctx, fmt.Sprintf("PRAGMA user_version = %d; %s", version+1, migrations[version-1].sql))
			return err
		})
		if err != nil {
			return fmt.Errorf("upgrade from schema version %d, at which the record stays: %w", version, err)
		}
	}
	return nil
}

// readableAsStored reports whether [Record] can read a version without upgrading it.
func readableAsStored(version int) bool {
	return !slices.ContainsFunc(migrations[version-1:], func(m migration) bool { return !m.writerOnly })
}

// upgradedCopy opens an upgraded copy of an older record, in a private temporary
// folder. A reader must not upgrade the record itself: it may be a backup, or an
// older recorder may be writing it.
func upgradedCopy(ctx context.Context, stored *sql.DB, version int) (*Record, error) {
	dir, err := os.MkdirTemp("", "plethora-record-")
	if err != nil {
		return nil, err
	}
	if err := copyRecord(ctx, stored, dir); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	db, err := connect(filepath.Join(dir, fileName), "")
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	record := &Record{db: db, temporary: dir}
	if err := migrate(ctx, db, version); err != nil {
		return nil, errors.Join(err, record.Close())
	}
	return record, nil
}
