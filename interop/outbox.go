package interop

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"sync"

	_ "modernc.org/sqlite" // the driver
)

// Each receiver has these two queues.
const (
	alarmQueue   = "alarms"
	readingQueue = "readings"
)

const (
	schemaVersion = 1
	schema        = `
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
CREATE TABLE state (kind TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (kind, key)) WITHOUT ROWID;
PRAGMA user_version = 1;`
)

// The urgency of an alarm's messages. All of them have the same, so they stay
// in order.
const (
	history     = iota // it has ended, and the receiver has heard nothing of it
	closing            // it has ended, but the receiver takes it to be active
	stillActive        // to which the rank of its priority is added
)

type queueKey struct{ receiver, queue string }

// queued is a message in its queue.
type queued struct {
	queueKey
	seq    int64
	thread string
	text   []byte
}

// stateKey names something that the gateway must remember.
type stateKey struct{ kind, key string }

// outbox keeps the queues, and the gateway's state, in SQLite.
type outbox struct {
	db *sql.DB
	// limit is the most messages in one queue.
	limit int
	mu    sync.Mutex // held while writing
	sizes map[queueKey]int
}

func openOutbox(dir string, limit int) (*outbox, error) {
	path, err := filepath.Abs(filepath.Join(dir, "outbox.db"))
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	// SQLite gives its journal the permissions of this file.
	if _, err := os.Stat(path); err != nil {
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			return nil, err
		}
	}
	address := url.URL{Scheme: "file", Path: path, RawQuery: "_pragma=locking_mode(exclusive)&_pragma=secure_delete(fast)"}
	db, err := sql.Open("sqlite", address.String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	o := &outbox{db: db, limit: limit, sizes: map[queueKey]int{}}
	if err := o.prepare(); err != nil {
		db.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return o, nil
}

func (o *outbox) prepare() error {
	var version int
	if err := o.db.QueryRow(`PRAGMA user_version`).Scan(&version); err != nil {
		return fmt.Errorf("%w; stop any other process that uses it or, if it is damaged, move it away", err)
	}
	if version > schemaVersion {
		return fmt.Errorf("it has version %d, and this build reads %d; upgrade Plethora", version, schemaVersion)
	}
	setUp := `PRAGMA auto_vacuum = FULL; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;`
	if version == 0 {
		setUp += `BEGIN;` + schema + `COMMIT;`
	}
	if _, err := o.db.Exec(setUp); err != nil {
		return err
	}
	rows, err := o.db.Query(`SELECT receiver, queue, count(*) FROM queued GROUP BY 1, 2`)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var key queueKey
		var size int
		if err := rows.Scan(&key.receiver, &key.queue, &size); err != nil {
			return err
		}
		o.sizes[key] = size
	}
	return rows.Err()
}

// loadState returns all the state of one kind.
func loadState[T any](o *outbox, kind string) (map[string]T, error) {
	rows, err := o.db.Query(`SELECT key, value FROM state WHERE kind = ?`, kind)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	all := map[string]T{}
	for rows.Next() {
		var key string
		var text []byte
		var value T
		if err := errors.Join(rows.Scan(&key, &text), json.Unmarshal(text, &value)); err != nil {
			return nil, err
		}
		all[key] = value
	}
	return all, rows.Err()
}

// commit queues messages for those who take them and stores state (nil
// deletes), all or nothing, synced to disk. It returns how many messages full
// queues have dropped.
func (o *outbox) commit(messages []*message, receivers []Receiver, state map[stateKey]any) (dropped map[queueKey]int, err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	added, dropped := map[queueKey]int{}, map[queueKey]int{}
	err = o.write("FULL", func(tx *sql.Tx) error {
		if err := enqueue(tx, messages, receivers, added); err != nil {
			return err
		}
		for key, n := range added {
			if over := o.sizes[key] + n - o.limit; over > 0 {
				if dropped[key], err = dropOldest(tx, key, over); err != nil {
					return err
				}
			}
		}
		return saveState(tx, state)
	})
	if err != nil {
		return nil, err
	}
	for key, n := range added {
		o.sizes[key] += n - dropped[key]
	}
	return dropped, nil
}

func enqueue(tx *sql.Tx, messages []*message, receivers []Receiver, added map[queueKey]int) error {
	insert, err := tx.Prepare(`INSERT INTO queued (receiver, queue, urgency, id, thread, message) VALUES (?, ?, 0, ?, ?, ?)`)
	if err != nil {
		return err
	}
	defer insert.Close()
	for _, m := range messages {
		text, err := json.Marshal(m)
		if err != nil {
			return err
		}
		queue, thread := readingQueue, m.ID
		if m.Notice != nil {
			queue, thread = alarmQueue, m.Notice.Thread
		}
		for _, r := range receivers {
			if !r.takes(queue) {
				continue
			}
			if _, err := insert.Exec(r.Name, queue, m.ID, thread, string(text)); err != nil {
				return err
			}
			added[queueKey{r.Name, queue}]++
			if m.Notice != nil {
				if err := rank(tx, r.Name, m.Notice); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

const ofThread = ` WHERE queue = 'alarms' AND receiver = ? AND thread = ?`

// rank gives all of an alarm's messages the urgency that it has after n.
func rank(tx *sql.Tx, receiver string, n *notice) error {
	urgency := stillActive + n.Priority.Rank()
	if n.Phase.final() {
		unheard := `SELECT iif(max(id = thread), ?, ?) FROM queued INDEXED BY threads` + ofThread
		if err := tx.QueryRow(unheard, history, closing, receiver, n.Thread).Scan(&urgency); err != nil {
			return err
		}
	}
	_, err := tx.Exec(`UPDATE queued INDEXED BY threads SET urgency = ?`+ofThread, urgency, receiver, n.Thread)
	return err
}

// dropOldest makes room. It spares alarms that the receiver must still hear of.
func dropOldest(tx *sql.Tx, key queueKey, count int) (int, error) {
	return affected(tx.Exec(`DELETE FROM queued WHERE seq IN
		(SELECT seq FROM queued WHERE receiver = ? AND queue = ? AND urgency = ? ORDER BY seq LIMIT ?)`,
		key.receiver, key.queue, history, count))
}

func saveState(tx *sql.Tx, state map[stateKey]any) error {
	replace, err := tx.Prepare(`REPLACE INTO state VALUES (?, ?, ?)`)
	if err != nil {
		return err
	}
	defer replace.Close()
	for at, value := range state {
		text, err := json.Marshal(value)
		switch {
		case err != nil:
		case value == nil:
			_, err = tx.Exec(`DELETE FROM state WHERE kind = ? AND key = ?`, at.kind, at.key)
		default:
			_, err = replace.Exec(at.kind, at.key, string(text))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// next returns a queue's most urgent message outside the given threads, if any.
func (o *outbox) next(key queueKey, except []string) (*queued, error) {
	list, err := json.Marshal(append([]string{}, except...))
	if err != nil {
		return nil, err
	}
	q := queued{queueKey: key}
	err = o.db.QueryRow(`SELECT seq, thread, message FROM queued
		WHERE receiver = ? AND queue = ? AND thread NOT IN (SELECT value FROM json_each(?))
		ORDER BY urgency DESC, seq LIMIT 1`, key.receiver, key.queue, string(list)).Scan(&q.seq, &q.thread, &q.text)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	return &q, err
}

// remove takes a message off its queue. It waits for no sync: a power cut can
// only make the message go again.
func (o *outbox) remove(q *queued) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	var removed int
	err := o.write("NORMAL", func(tx *sql.Tx) (err error) {
		removed, err = affected(tx.Exec(`DELETE FROM queued WHERE seq = ?`, q.seq))
		if err == nil && q.queue == alarmQueue {
			_, err = tx.Exec(`UPDATE queued INDEXED BY threads SET urgency = max(urgency, ?)`+ofThread, closing, q.receiver, q.thread)
		}
		return err
	})
	if err == nil {
		o.sizes[q.queueKey] -= removed
	}
	return err
}

func (o *outbox) size(key queueKey) int {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.sizes[key]
}

func (o *outbox) write(synchronous string, do func(*sql.Tx) error) error {
	if _, err := o.db.Exec(`PRAGMA synchronous = ` + synchronous); err != nil {
		return err
	}
	tx, err := o.db.Begin()
	if err != nil {
		return err
	}
	if err := do(tx); err != nil {
		_ = tx.Rollback() // SQLite may have done so already
		return err
	}
	return tx.Commit()
}

func affected(result sql.Result, err error) (int, error) {
	if err != nil {
		return 0, err
	}
	rows, err := result.RowsAffected()
	return int(rows), err
}
