package interop

import (
	"database/sql"
	"encoding/json"
	"errors"
	"sync"
	"time"

	"plethora/contracts"
	"plethora/interop/internal/delivery"
)

// Each receiver has these two queues.
const (
	alarmQueue   = "alarms"
	readingQueue = "readings"
)

const maxReplyKept = 8 << 10

// stateKey names something that the gateway must remember.
type stateKey struct{ kind, key string }

// outbox keeps the queues, what is set aside and the gateway's state in SQLite.
// An engineer's command may use it while the gateway does.
type outbox struct {
	db *sql.DB
	// writing keeps a transaction and the choice of its sync together.
	writing sync.Mutex

	mu sync.Mutex
	// setAside counts each receiver's, as of dataVersion and our own later writes.
	setAside    map[string]int
	dataVersion int64
}

// loadState returns all the state of one kind.
func loadState[T any](o *outbox, kind string) (map[string]T, error) {
	all := map[string]T{}
	return all, o.each(func(rows *sql.Rows) error {
		var key string
		var text []byte
		var value T
		err := errors.Join(rows.Scan(&key, &text), json.Unmarshal(text, &value))
		all[key] = value
		return err
	}, `SELECT key, value FROM state WHERE kind = ?`, kind)
}

// commit queues messages for those who take them and stores state (nil
// deletes), all or nothing, synced to disk.
func (o *outbox) commit(messages []*message, receivers []Receiver, state map[stateKey]any) error {
	return o.write("FULL", func(tx *sql.Tx) error {
		if err := enqueue(tx, messages, receivers); err != nil {
			return err
		}
		return saveState(tx, state)
	})
}

func enqueue(tx *sql.Tx, messages []*message, receivers []Receiver) error {
	insert, err := tx.Prepare(`INSERT INTO queued (receiver, queue, id, thread, message, urgency) VALUES (?, ?, ?, ?, ?, 0)`)
	if err != nil {
		return err
	}
	defer insert.Close()
	for _, m := range messages {
		text, err := json.Marshal(m)
		if err != nil {
			return err
		}
		for _, r := range receivers {
			if !m.isFor(&r) {
				continue
			}
			if m.correctsPatient {
				if err := correctPatient(tx, r.Name, m); err != nil {
					return err
				}
			}
			if _, err := insert.Exec(r.Name, m.queue(), m.ID, m.thread(), string(text)); err != nil {
				return err
			}
		}
	}
	return nil
}

// correctPatient renames the patient in an alarm's waiting messages. They would
// page for the wrong person or, refused for that, hold back the correction.
func correctPatient(tx *sql.Tx, receiver string, m *message) error {
	patient, err := json.Marshal(m.Patient)
	if err != nil {
		return err
	}
	_, err = tx.Exec(`UPDATE queued INDEXED BY threads SET message = json_set(message, '$.patient', json(?))
		WHERE queue = 'alarms' AND receiver = ? AND thread = ? AND json_valid(message)`, string(patient), receiver, m.thread())
	return err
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

// row is a waiting message. Only an alarm's has its thread and text.
type row struct {
	seq                     int64
	receiver, queue, thread string
	text                    []byte
}

// after returns, in order, at most limit rows that were queued after seq.
func (o *outbox) after(seq int64, limit int) (all []row, err error) {
	err = o.each(func(rows *sql.Rows) error {
		var r row
		err := rows.Scan(&r.seq, &r.receiver, &r.queue, &r.thread, &r.text)
		all = append(all, r)
		return err
	}, `SELECT seq, receiver, queue, iif(queue = 'alarms', thread, ''), iif(queue = 'alarms', message, '')
		FROM queued WHERE seq > ? ORDER BY seq LIMIT ?`, seq, limit)
	return all, err
}

func (r *row) forPolicy() delivery.Message {
	out := delivery.Message{Seq: r.seq, Thread: r.thread}
	var m message
	switch {
	case r.queue == readingQueue:
		out.Kind = delivery.Report
	case json.Unmarshal(r.text, &m) != nil || m.Encoded != "": // nothing says that it is still active
		out.Kind, out.First = delivery.Ended, true
	case m.Notice == nil || m.Notice.Reminder:
		out.Kind = delivery.Reminder
	case m.Notice.Phase.final():
		out.Kind = delivery.Ended
	default:
		out.Kind, out.First, out.Rank = delivery.Active, m.ID == r.thread, m.Notice.Priority.Rank()
	}
	out.OfLink = m.Notice != nil && m.Notice.Condition == contracts.AlarmLinkFailing
	if m.Made != 0 {
		out.Age = max(time.Since(m.Made.Time()), 0)
	}
	return out
}

// read returns a waiting message, or nothing if it has been dropped.
func (o *outbox) read(seq int64) (text []byte, err error) {
	err = o.db.QueryRow(`SELECT message FROM queued WHERE seq = ?`, seq).Scan(&text)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	return text, err
}

// departure is messages that leave their queue: for good, or to be set aside
// with a refusal.
type departure struct {
	seqs    []int64
	refusal *delivery.Answer
}

// remove carries out a receiver's departures, and returns how many of those set
// aside earlier had to make way, beyond limit. It waits for no sync: a power cut
// can only leave a message in its queue.
func (o *outbox) remove(receiver string, all []departure, limit int) (displaced int, err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	kept := o.setAside[receiver]
	err = o.write("NORMAL", func(tx *sql.Tx) error {
		for _, d := range all {
			const chosen = ` FROM queued WHERE seq IN (SELECT value FROM json_each(?))`
			if a := d.refusal; a != nil {
				added, err := affected(tx.Exec(`INSERT INTO set_aside (receiver, queue, id, thread, message, at, why, reply)
					SELECT receiver, queue, id, thread, message, ?, ?, ?`+chosen+` ORDER BY seq`,
					contracts.TimeOf(time.Now()), a.Why, string(a.Reply[:min(len(a.Reply), maxReplyKept)]), jsonList(d.seqs)))
				if err != nil {
					return err
				}
				kept += added
			}
			if _, err := tx.Exec(`DELETE`+chosen, jsonList(d.seqs)); err != nil {
				return err
			}
		}
		if kept > max(limit, o.setAside[receiver]) {
			displaced, err = affected(tx.Exec(`DELETE FROM set_aside WHERE seq IN
				(SELECT seq FROM set_aside WHERE receiver = ? ORDER BY seq LIMIT ?)`, receiver, kept-limit))
		}
		return err
	})
	if err != nil {
		return 0, err
	}
	o.setAside[receiver] = kept - displaced
	return displaced, nil
}

// recount counts what is set aside, if another process has changed the outbox.
func (o *outbox) recount() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	var version int64
	if err := o.db.QueryRow(`PRAGMA data_version`).Scan(&version); err != nil || o.setAside != nil && version == o.dataVersion {
		return err
	}
	counts := map[string]int{}
	err := o.each(func(rows *sql.Rows) error {
		var receiver string
		var count int
		err := rows.Scan(&receiver, &count)
		counts[receiver] = count
		return err
	}, `SELECT receiver, count(*) FROM set_aside GROUP BY 1`)
	if err == nil {
		o.setAside, o.dataVersion = counts, version
	}
	return err
}

func (o *outbox) countSetAside(receiver string) int {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.setAside[receiver]
}

func (o *outbox) each(scan func(*sql.Rows) error, query string, args ...any) error {
	rows, err := o.db.Query(query, args...)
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

func (o *outbox) write(synchronous string, do func(*sql.Tx) error) error {
	o.writing.Lock()
	defer o.writing.Unlock()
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

// jsonList passes a list to SQLite's json_each.
func jsonList[T int64 | string](list []T) string {
	text, _ := json.Marshal(append([]T{}, list...)) // numbers and strings cannot fail
	return string(text)
}
