package recorder

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"plethora/contracts"
)

const (
	chunkColumns = `unit, stay, epoch, first, next, rate, start, form, simulated, stored, data`
	chunkValues  = `?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?`
	// lastTime is the time of a chunk's last index.
	lastTime = `start + CAST((next - first - 1) * 1e6 / rate AS INTEGER)`
	// idleAfter is how long a silent track stays in memory.
	idleAfter = time.Minute
)

// batch is what one commit writes for one unit.
type batch struct {
	unit *unit
	pending
	tracks []trackState
}

// trackState is a track as a commit found it. The chunk's bytes are shared with
// the track, which only ever appends to them.
type trackState struct {
	track *track
	key   trackKey
	taken []byte
	open  placedChunk
}

// Commit writes all that was added before it, in one transaction that is synced
// to disk. If it fails nothing is lost, and the next commit tries again.
func (r *Recorder) Commit(ctx context.Context) error {
	return r.commit(ctx, func(u *unit, now time.Time) batch { return u.collect(now) })
}

// CommitEvents is [Recorder.Commit] for events and statuses alone, which costs far less.
func (r *Recorder) CommitEvents(ctx context.Context) error {
	return r.commit(ctx, func(u *unit, _ time.Time) batch {
		b := batch{unit: u, pending: pending{events: u.events, statuses: u.statuses}}
		u.events, u.statuses = nil, nil
		return b
	})
}

// CommitUnit is [Recorder.Commit] for one unit.
func (r *Recorder) CommitUnit(ctx context.Context, name string) error {
	return r.commit(ctx, func(u *unit, now time.Time) batch {
		if u.name != name {
			return batch{}
		}
		return u.collect(now)
	})
}

func (r *Recorder) commit(ctx context.Context, collect func(*unit, time.Time) batch) error {
	r.writerMu.Lock()
	defer r.writerMu.Unlock()
	now := time.Now()
	var batches []batch
	r.pendingMu.Lock()
	for _, name := range slices.Sorted(maps.Keys(r.units)) {
		if b := collect(r.units[name], now); len(b.tracks)+len(b.events)+len(b.statuses)+len(b.joins)+len(b.disowned) > 0 {
			batches = append(batches, b)
		}
	}
	r.pendingMu.Unlock()
	if len(batches) == 0 {
		return nil
	}
	// Once begun it is seen through: with a context that can end, the driver
	// starts a goroutine for every statement.
	ctx = context.WithoutCancel(ctx)
	err := transact(ctx, r.writer, func(tx *sql.Tx) error {
		w := writer{tx: tx, stored: r.clock.at(now), stayIDs: r.stayIDs, prepared: map[string]*sql.Stmt{}}
		for i := range batches {
			w.batch(ctx, &batches[i])
		}
		return w.err
	})
	if err == nil {
		return nil
	}
	clear(r.stayIDs)
	r.pendingMu.Lock()
	defer r.pendingMu.Unlock()
	for i := range batches {
		batches[i].requeue()
	}
	return fmt.Errorf("write the record: %w", err)
}

// collect takes what is to be written, and lets go of tracks that are idle.
func (u *unit) collect(now time.Time) batch {
	b := batch{unit: u}
	for key, t := range u.tracks {
		if t.dirty {
			t.active = now
		}
		idle := now.Sub(t.active) > idleAfter
		if idle || len(t.open.data) >= finishBytes {
			u.finish(t)
		}
		if t.dirty {
			b.tracks, t.dirty = append(b.tracks, trackState{t, key, t.taken.encode(), t.open}), false
		} else if idle {
			delete(u.tracks, key)
		}
	}
	b.pending, u.pending = u.pending, pending{}
	return b
}

func (b *batch) requeue() {
	u := b.unit
	u.pending = pending{
		append(b.finished, u.finished...), append(b.events, u.events...), append(b.statuses, u.statuses...),
		append(b.joins, u.joins...), append(b.disowned, u.disowned...),
		append(b.devices, u.devices...), b.bytes + u.bytes,
	}
	for _, state := range b.tracks {
		state.track.dirty = true
	}
}

// writer runs one transaction's statements, and none after the first error.
type writer struct {
	tx       *sql.Tx
	stored   int64
	stayIDs  map[place]int64
	prepared map[string]*sql.Stmt
	err      error
}

// exec runs a statement, and reports whether it changed a row.
func (w *writer) exec(ctx context.Context, query string, args ...any) bool {
	if w.err == nil && w.prepared[query] == nil {
		w.prepared[query], w.err = w.tx.PrepareContext(ctx, query) //nolint:sqlclosecheck // closed with the transaction
	}
	if w.err != nil {
		return false
	}
	result, err := w.prepared[query].ExecContext(ctx, args...)
	if err != nil {
		w.err = err
		return false
	}
	changed, err := result.RowsAffected()
	w.err = err
	return changed > 0
}

func (w *writer) json(v any) string {
	text, err := json.Marshal(v)
	if err != nil {
		// Only a time or number beyond reason fails. Trying again would not
		// help, and must not hold up every other bed.
		return "null"
	}
	return string(text)
}

func (w *writer) batch(ctx context.Context, b *batch) {
	const insert = ` (` + chunkColumns + `) VALUES (` + chunkValues + `)`
	for i := range b.finished {
		s := &b.finished[i]
		w.exec(ctx, `INSERT INTO `+string(s.kind)+insert, w.columns(ctx, s)...)
		w.extendStay(ctx, s.place, s.start, s.timeOf(s.next-1), s.simulated)
	}
	for i := range b.tracks {
		t := &b.tracks[i]
		w.exec(ctx, `INSERT INTO tracks (`+chunkColumns+`, bed, kind, taken) VALUES (`+chunkValues+`, ?, ?, ?)
			ON CONFLICT DO UPDATE SET stay = ?2, first = ?4, next = ?5, rate = ?6, start = ?7, form = ?8, simulated = ?9,
			stored = ?10, data = ?11, taken = ?14`, append(w.columns(ctx, &t.open), t.key.bed, string(t.key.kind), t.taken)...)
	}
	for _, d := range b.devices {
		w.exec(ctx, `INSERT OR IGNORE INTO devices VALUES (?, ?, ?)`, w.stayID(ctx, d.place, d.at), d.at, w.json(d.device))
	}
	for i := range b.events {
		w.event(ctx, b.unit.name, b.events[i])
	}
	for _, j := range b.joins {
		w.join(ctx, j)
	}
	for _, d := range b.disowned {
		w.exec(ctx, `INSERT INTO absences VALUES (?, ?, ?, ?, ?)`, w.stayID(ctx, d.place, d.at), d.at, d.Epoch, d.Since, d.Until)
	}
	for i := range b.statuses {
		w.status(ctx, b.unit.name, &b.statuses[i])
	}
}

func (w *writer) columns(ctx context.Context, s *placedChunk) []any {
	var data any
	if s.data != nil {
		data = s.data
	}
	return append(make([]any, 0, 14), s.unit, w.stayID(ctx, s.place, s.start), int64(s.epoch), s.first, s.next, s.rate,
		int64(s.start), int64(s.form), s.simulated, w.stored, data)
}

func (w *writer) event(ctx context.Context, unit string, e contracts.Event) {
	e.At = plausible(e.At)
	at := place{unit, e.Bed, e.Stay}
	stay := w.stayID(ctx, at, e.At)
	var alarm any
	since, until := e.At, allTime
	switch e.Type {
	case contracts.AlarmEnded, contracts.AlarmReset, contracts.PauseStarted, contracts.PauseEnded, contracts.ProbeMoved, contracts.Restarted,
		contracts.Noted, contracts.Marked, contracts.ShiftStarted, contracts.ShiftEnded,
		contracts.NurseTold, contracts.AlarmAccepted, contracts.AlarmDeclined:
		until = e.At
	}
	if e.Note != nil { // it may be dated back
		since = min(since, e.Note.At)
	}
	if e.Alarm != nil {
		alarm, since = e.Alarm.ID, min(since, e.Alarm.Since)
	}
	if !w.exec(ctx, `INSERT OR IGNORE INTO events (unit, name, stay, at, alarm, since, until, stored, event) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		unit, e.ID, stay, e.At, alarm, since, until, w.stored, w.json(e)) {
		return
	}
	if alarm != nil { // its end may have come first
		w.exec(ctx, `UPDATE events INDEXED BY events_by_alarm
			SET until = (SELECT min(until) FROM events INDEXED BY events_by_alarm WHERE stay = ?1 AND alarm = ?2)
			WHERE stay = ?1 AND alarm = ?2 AND until = ?3`, stay, alarm, allTime)
	}
	w.extendStay(ctx, at, e.At, e.At, e.Simulated)
	w.follow(ctx, at, &e)
}
