package interop

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	_ "modernc.org/sqlite" // the driver

	"plethora/contracts"
)

const outboxFile = "outbox.db"

// migrations lead from an empty file to each format in turn. Format 2 has no use
// for urgency, but to drop it would rewrite a whole backlog while alarms wait.
var migrations = []string{`
CREATE TABLE queued (
	seq      INTEGER PRIMARY KEY AUTOINCREMENT,
	receiver TEXT NOT NULL,
	queue    TEXT NOT NULL,
	urgency  INTEGER NOT NULL,
	id       TEXT NOT NULL,
	thread   TEXT NOT NULL, -- its messages go in order: an alarm's, or one report
	message  TEXT NOT NULL
);
CREATE INDEX in_turn ON queued (receiver, queue, urgency DESC, seq);
CREATE INDEX threads ON queued (receiver, thread) WHERE queue = 'alarms';
CREATE TABLE state (kind TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (kind, key)) WITHOUT ROWID;`, `
DROP INDEX in_turn;
CREATE TABLE set_aside (
	seq      INTEGER PRIMARY KEY AUTOINCREMENT,
	receiver TEXT NOT NULL,
	queue    TEXT NOT NULL,
	id       TEXT NOT NULL,
	thread   TEXT NOT NULL,
	message  TEXT NOT NULL,
	at       INTEGER NOT NULL,
	why      TEXT NOT NULL,
	reply    TEXT NOT NULL
);
CREATE INDEX by_receiver ON set_aside (receiver);`,
}

// openOutbox opens the outbox in dir, which must exist, in the newest format.
func openOutbox(dir string) (*outbox, error) {
	path, err := filepath.Abs(filepath.Join(dir, outboxFile))
	if err != nil {
		return nil, err
	}
	// SQLite gives its journal the permissions of this file.
	if _, err := os.Stat(path); err != nil {
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			return nil, err
		}
	}
	address := url.URL{Scheme: "file", Path: path, RawQuery: "_txlock=immediate&_pragma=busy_timeout(2000)&_pragma=secure_delete(fast)"}
	db, err := sql.Open("sqlite", address.String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	o := &outbox{db: db}
	err = o.migrate()
	if err == nil {
		err = o.importFiles(filepath.Join(dir, "set-aside"))
	}
	if err != nil {
		db.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return o, nil
}

func (o *outbox) migrate() error {
	var version int
	switch err := o.db.QueryRow(`PRAGMA user_version`).Scan(&version); {
	case err != nil:
		return fmt.Errorf("%w; stop any other process that uses it or, if it is damaged, move it away", err)
	case version > len(migrations) || version < 0:
		return fmt.Errorf("it has version %d, and this build reads %d; upgrade Plethora", version, len(migrations))
	case version == len(migrations):
		return nil
	}
	if _, err := o.db.Exec(`PRAGMA auto_vacuum = FULL; PRAGMA journal_mode = WAL`); err != nil {
		return err
	}
	return o.write("FULL", func(tx *sql.Tx) error {
		_, err := tx.Exec(strings.Join(migrations[version:], "") + fmt.Sprintf(`PRAGMA user_version = %d`, len(migrations)))
		return err
	})
}

// Format 1 keeps what is set aside in files, as RECEIVER/QUEUE/TIME-ID.txt.
var (
	setAsideName = regexp.MustCompile(`^([^/]+)/(alarms|readings)/(\d{8}T\d{6}\.\d{3}Z)-(.+)\.txt$`)
	setAsideText = regexp.MustCompile(`(?s)^Why: ([^\n]*)\n\nReply:\n(.*)\n\nMessage:\n(.+)\n$`)
)

func parseSetAsideFile(content string) (why, reply, body string, ok bool) {
	parts := setAsideText.FindStringSubmatch(strings.ReplaceAll(content, "\r\n", "\n"))
	if parts == nil {
		return "", "", "", false
	}
	body = parts[3]
	if strings.HasPrefix(body, "MSH") { // the file has a segment on each line
		body = strings.ReplaceAll(body, "\n", "\r") + "\r"
	}
	return parts[1], parts[2], body, true
}

// importFiles moves those files into the outbox. It leaves any that it cannot read.
func (o *outbox) importFiles(dir string) error {
	names, err := fs.Glob(os.DirFS(dir), "*/*/*.txt")
	if err != nil || len(names) == 0 {
		return err
	}
	var imported []string
	err = o.write("FULL", func(tx *sql.Tx) error {
		for _, name := range names {
			path := filepath.Join(dir, name)
			content, _ := os.ReadFile(path)
			named := setAsideName.FindStringSubmatch(name)
			why, reply, body, ok := parseSetAsideFile(string(content))
			if named == nil || !ok {
				continue
			}
			receiver, queue, id := named[1], named[2], named[4]
			at, _ := time.Parse("20060102T150405.000Z", named[3])
			text, err := json.Marshal(message{ID: id, Encoded: body})
			if err != nil {
				return err
			}
			// A crash may have left the file of a message that is imported.
			_, err = tx.Exec(`INSERT INTO set_aside (receiver, queue, id, thread, message, at, why, reply) SELECT ?1, ?2, ?3, ?3, ?4, ?5, ?6, ?7
				WHERE NOT EXISTS (SELECT 1 FROM set_aside WHERE receiver = ?1 AND id = ?3)`, receiver, queue, id, string(text), contracts.TimeOf(at), why, reply)
			if err != nil {
				return err
			}
			imported = append(imported, path)
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, path := range imported {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
