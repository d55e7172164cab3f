package recorder

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Backup is [Record.Backup] for the record in a data folder. The copy has the
// schema version of the original, so the release that wrote it can read it.
func Backup(ctx context.Context, data, dir string) error {
	db, _, err := openToRead(ctx, filepath.Join(data, fileName))
	if err != nil {
		return err
	}
	return errors.Join(copyRecord(ctx, db, dir), db.Close())
}

// Backup copies the record, as it was at one instant, into a folder that can
// then serve as a data folder. It never replaces a record.
func (r *Record) Backup(ctx context.Context, dir string) error { return copyRecord(ctx, r.db, dir) }

func copyRecord(ctx context.Context, db *sql.DB, dir string) error {
	path := filepath.Join(dir, fileName)
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s exists already; choose another folder", path)
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	// Under another name until it is whole, so that half a copy never passes for one.
	partial, err := os.CreateTemp(dir, fileName+".partial-")
	if err != nil {
		return err
	}
	defer os.Remove(partial.Name())
	target, err := filepath.Abs(partial.Name())
	if err == nil {
		_, err = db.ExecContext(ctx, `VACUUM INTO ?`, target)
	}
	if err := errors.Join(err, partial.Sync(), partial.Close()); err != nil {
		return fmt.Errorf("copy the record to %s: %w", dir, err)
	}
	if err := os.Rename(target, path); err != nil {
		return err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
