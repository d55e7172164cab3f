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
