package recorder

import (
	"context"
	"database/sql"
	_ "embed"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"

	_ "modernc.org/sqlite" // the driver
)

const (
	fileName = "record.db"
	// applicationID is "PLTH", by which the file is known as a record.
	applicationID = 0x504C5448
)

//go:embed schema.sql
var firstSchema string

// ErrNoRecord means that nothing has been recorded in a folder.
var ErrNoRecord = errors.New("no record")

func connect(path, options string) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	address := url.URL{Scheme: "file", Path: path, RawQuery: "_pragma=busy_timeout(10000)&" + options}
	return sql.Open("sqlite", address.String())
}

// openToRead opens a record of a version that this build knows, and changes nothing.
func openToRead(ctx context.Context, path string) (db *sql.DB, version int, err error) {
	if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
		return nil, 0, fmt.Errorf("%w: %s does not exist", ErrNoRecord, path)
	} else if err != nil {
		return nil, 0, err
	}
	// To open a file that has no log, SQLite makes one unless it is told that
	// the file cannot change.
	const live, immutable = "mode=ro", "mode=ro&immutable=1"
	checking, reading := live, live
	if _, err := os.Stat(path + "-wal"); err != nil {
		checking = immutable
		if !writable(filepath.Dir(path)) {
			reading = immutable
		}
	}
	version, err = readVersion(ctx, path, checking)
	if err != nil {
		return nil, 0, err
	}
	db, err = connect(path, reading)
	return db, version, err
}

// readVersion returns the schema version, or why this build cannot use the file.
func readVersion(ctx context.Context, path, options string) (int, error) {
	db, err := connect(path, options)
	if err != nil {
		return 0, err
	}
	defer db.Close()
	var id, version, tables int
	err = db.QueryRowContext(ctx, `SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
		FROM pragma_application_id, pragma_user_version`).Scan(&id, &version, &tables)
	switch {
	case err != nil:
		return 0, fmt.Errorf("%s cannot be read: %w; check its permissions, or restore a backup", path, err)
	case tables == 0:
		return 0, fmt.Errorf("%w: %s is empty", ErrNoRecord, path)
	case id != applicationID || version < 1:
		return 0, fmt.Errorf("%s is some other program's database; move it away", path)
	case version > schemaVersion():
		return 0, fmt.Errorf("%s has schema version %d, and this build knows none above %d; upgrade Plethora (the file was left untouched)",
			path, version, schemaVersion())
	}
	return version, nil
}

// openToWrite opens the record at the present schema version. It creates the
// record if there is none, and upgrades an older one.
func openToWrite(ctx context.Context, path string) (*sql.DB, error) {
	existing, version, err := openToRead(ctx, path)
	fresh := errors.Is(err, ErrNoRecord)
	if fresh {
		// SQLite gives its side files the mode of this one.
		err = createPrivate(path)
	} else if err == nil {
		err = existing.Close()
	}
	if err != nil {
		return nil, err
	}
	db, err := connect(path, "_txlock=immediate&_pragma=synchronous(full)&_pragma=secure_delete(fast)&_pragma=temp_store(memory)"+
		"&_pragma=cache_size(-16000)&_pragma=wal_autocheckpoint(256)&_pragma=journal_size_limit(8000000)")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	if fresh {
		// Large pages, because a chunk that does not fit leaves a page's end unused.
		_, err = db.ExecContext(ctx, fmt.Sprintf(`PRAGMA page_size = 16384; PRAGMA auto_vacuum = incremental; PRAGMA journal_mode = wal;
			BEGIN; %s PRAGMA application_id = %d; PRAGMA user_version = 1; COMMIT`, firstSchema, applicationID))
		version = 1
	} else {
		_, err = db.ExecContext(ctx, `PRAGMA journal_mode = wal`) // a restored backup has none
	}
	if err == nil {
		err = migrate(ctx, db, version)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("prepare %s: %w", path, err), db.Close())
	}
	return db, nil
}

func createPrivate(path string) error {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	return f.Close()
}

// querier is a database or a transaction.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// eachRow runs a query and calls scan for every row.
func eachRow(ctx context.Context, db querier, scan func(*sql.Rows) error, query string, args ...any) error {
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// transact commits what work does, or nothing.
func transact(ctx context.Context, db *sql.DB, work func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // after a commit, or a failure that is already reported
	if err := work(tx); err != nil {
		return err
	}
	return tx.Commit()
}
