package interop

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"plethora/contracts"
)

// A long transaction would keep a running gateway from queueing alarms, so
// messages are moved in batches with pauses between them.
const (
	moveBatch = 200
	movePause = 25 * time.Millisecond
)

// SetAside is an outbox's messages that receivers would not take. It may be used
// while a [Gateway] runs on that outbox, also in another process.
type SetAside struct {
	outbox *outbox
	config Config
}

// OpenSetAside opens the outbox in dir, which a gateway must have made.
func OpenSetAside(dir string) (*SetAside, error) {
	if _, err := os.Stat(filepath.Join(dir, outboxFile)); err != nil {
		return nil, fmt.Errorf("no outbox: %w", err)
	}
	o, err := openOutbox(dir)
	if err != nil {
		return nil, err
	}
	configs, err := loadState[Config](o, configKind)
	if err != nil {
		o.db.Close()
		return nil, err
	}
	return &SetAside{o, configs[""]}, nil
}

// Close closes the outbox.
func (s *SetAside) Close() error { return s.outbox.db.Close() }

// Refusal is one message that is set aside. Patient, Reply and Text hold identity.
type Refusal struct {
	Receiver string
	// Queue is alarms or readings.
	Queue string
	ID    string
	// Thread is the same for all messages of one alarm.
	Thread string
	// At is when it was set aside, and Why gives the reason in our own words.
	At        time.Time
	Why       string
	Unit, Bed string
	Patient   contracts.Patient
	// Reply is the start of what the receiver answered.
	Reply string

	seq  int64
	text []byte
}

// Each visits the refusals, oldest first.
func (s *SetAside) Each(visit func(Refusal)) error {
	return s.outbox.each(func(rows *sql.Rows) error {
		var r Refusal
		var at contracts.Time
		if err := rows.Scan(&r.seq, &r.Receiver, &r.Queue, &r.ID, &r.Thread, &r.text, &at, &r.Why, &r.Reply); err != nil {
			return err
		}
		var m message
		_ = json.Unmarshal(r.text, &m) // a damaged one is listed all the same
		r.At, r.Unit, r.Bed, r.Patient = at.Time(), m.Unit, m.Bed, m.Patient
		visit(r)
		return nil
	}, `SELECT seq, receiver, queue, id, thread, message, at, why, reply FROM set_aside ORDER BY seq`)
}

// Text returns the message as the gateway, with its last configuration, would
// send it or, failing that, as it is stored.
func (s *SetAside) Text(r Refusal) string {
	var m message
	i := slices.IndexFunc(s.config.Receivers, func(to Receiver) bool { return to.Name == r.Receiver })
	if json.Unmarshal(r.text, &m) != nil {
		return string(r.text)
	}
	if m.Encoded != "" {
		return m.Encoded
	}
	if i >= 0 {
		if body, err := encode(&m, &s.config, &s.config.Receivers[i]); err == nil {
			return string(body)
		}
	}
	return string(r.text)
}

// Resend puts the chosen messages back in their queues, and counts them. A running
// gateway finds them within a second.
func (s *SetAside) Resend(choose func(Refusal) bool) (int, error) { return s.take(choose, true) }

// Discard deletes the chosen messages, and counts them.
func (s *SetAside) Discard(choose func(Refusal) bool) (int, error) { return s.take(choose, false) }

func (s *SetAside) take(choose func(Refusal) bool, resend bool) (taken int, err error) {
	// An alarm's messages stay together: its start without its end would leave it active.
	var threads [][]int64
	index, chosen := map[[2]string]int{}, map[int]bool{}
	err = s.Each(func(r Refusal) {
		key := [2]string{r.Receiver, r.Thread}
		i, known := index[key]
		if !known {
			i, index[key], threads = len(threads), len(threads), append(threads, nil)
		}
		threads[i] = append(threads[i], r.seq)
		if choose(r) {
			chosen[i] = true
		}
	})
	if err != nil {
		return 0, err
	}
	var batch []int64
	for i, seqs := range threads {
		if chosen[i] {
			batch = append(batch, seqs...)
		}
		if len(batch) >= moveBatch || len(batch) > 0 && i == len(threads)-1 {
			moved, err := s.move(batch, resend)
			if err != nil {
				return taken, err
			}
			taken, batch = taken+moved, nil
			time.Sleep(movePause)
		}
	}
	return taken, nil
}

func (s *SetAside) move(seqs []int64, resend bool) (moved int, err error) {
	const chosen = ` FROM set_aside WHERE seq IN (SELECT value FROM json_each(?))`
	err = s.outbox.write("FULL", func(tx *sql.Tx) error {
		if resend {
			const columns = `receiver, queue, id, thread, message`
			if _, err := tx.Exec(`INSERT INTO queued (`+columns+`, urgency) SELECT `+columns+`, 0`+chosen+` ORDER BY seq`, jsonList(seqs)); err != nil {
				return err
			}
		}
		moved, err = affected(tx.Exec(`DELETE`+chosen, jsonList(seqs)))
		return err
	})
	return moved, err
}
