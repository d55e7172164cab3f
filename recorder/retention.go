package recorder

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"
)

const (
	// bedBytes is about what a bed adds to the record in a second.
	bedBytes = 300
	// pruneRows is the most that one transaction deletes, so that commits go on.
	pruneRows = 1000
)

// clock measures how long data has been kept, in seconds. It counts the time
// that recorders have run, so a wall clock that jumps ahead erases nothing.
type clock struct {
	base    int64
	started time.Time
}

func (c *clock) at(now time.Time) int64 { return c.base + int64(now.Sub(c.started)/time.Second) }

// resume goes on from the stored time. A time switched off counts up to a day.
func (c *clock) resume(ctx context.Context, tx *sql.Tx, now time.Time) error {
	c.started = now
	return tx.QueryRowContext(ctx, `UPDATE clock SET wall = ?1,
		stored = max(stored + min(max(?1 - wall, 0), ?2), (SELECT coalesce(max(stored), 0) FROM tracks)) RETURNING stored`,
		now.Unix(), day).Scan(&c.base)
}

// Prune deletes what is too old or over the budget, waveforms first, and gives
// the space back. It returns a warning in words if storage is running low.
func (r *Recorder) Prune(ctx context.Context) (warning string, err error) {
	now := r.clock.at(time.Now())
	disk, err := r.space(r.dir)
	if err != nil {
		return "", fmt.Errorf("measure the disk of %s: %w", r.dir, err)
	}
	beds, _ := r.Load()
	// The warning comes an hour ahead at least; reserve is left for the bus.
	reserve := min(500*megabyte, disk.size/20)
	if disk.free < max(2*reserve, reserve+int64(beds)*bedBytes*3600) {
		warning = fmt.Sprintf("%d MB are free on the record's disk; free some space, or keep waveforms for fewer days", disk.free/megabyte)
	}
	size, err := r.size(ctx)
	if err != nil {
		return warning, err
	}
	budget, expired := r.config.BudgetMB*megabyte, now-r.config.readingSeconds()
	steps := []pruning{
		{"waves", now - r.config.waveformSeconds(), 0},
		{"vitals", expired, 0},
		{"events", expired, 0},
		// Whatever else fills the disk cannot cost the last day's waveforms.
		{"waves", now - day, size + disk.free - reserve},
	}
	if budget > 0 {
		steps = append(steps, pruning{"waves", now + 1, budget}, pruning{"vitals", now + 1, budget}, pruning{"events", now - day, budget})
		if need := int64(beds) * bedBytes * min(day, r.config.waveformSeconds()); warning == "" && need > budget && size > budget*8/10 {
			warning = fmt.Sprintf("the record's budget of %d MB holds less than a day of waveforms; raise budget_mb", r.config.BudgetMB)
		}
	}
	for _, step := range steps {
		if err := r.prune(ctx, step); err != nil {
			return warning, fmt.Errorf("prune the record: %w", err)
		}
	}
	if err := r.deleteUnused(ctx, now, expired); err != nil {
		return warning, fmt.Errorf("prune the record: %w", err)
	}
	return warning, nil
}

// pruning deletes a table's oldest rows, as long as they were stored before a
// time and the record is above a size.
type pruning struct {
	table        string
	before, size int64
}

func (r *Recorder) size(ctx context.Context) (bytes int64, err error) {
	err = r.db.QueryRowContext(ctx, `SELECT (page_count - freelist_count) * page_size
		FROM pragma_page_count, pragma_freelist_count, pragma_page_size`).Scan(&bytes)
	return bytes, err
}

func (r *Recorder) prune(ctx context.Context, p pruning) error {
	for {
		var oldest int64
		err := r.db.QueryRowContext(ctx, `SELECT stored FROM `+p.table+` ORDER BY id LIMIT 1`).Scan(&oldest)
		if errors.Is(err, sql.ErrNoRows) || err == nil && oldest >= p.before {
			return nil
		} else if err != nil {
			return err
		}
		size, err := r.size(ctx)
		if err != nil || size <= p.size {
			return err
		}
		err = r.write(ctx, `DELETE FROM `+p.table+` WHERE id < (SELECT min(id) FROM `+p.table+`) + ? AND stored < ?;
			PRAGMA incremental_vacuum`, min(pruneRows, 4+(size-p.size)/(4*maxChunkBytes)), p.before)
		if err != nil {
			return err
		}
	}
}

// deleteUnused deletes expired tracks, and the stays, and so the identities, of which
// nothing is left.
func (r *Recorder) deleteUnused(ctx context.Context, now, expired int64) error {
	if err := r.write(ctx, `UPDATE clock SET stored = ?, wall = ?`, now, time.Now().Unix()); err != nil {
		return err
	}
	var oldest, gone int64
	err := r.db.QueryRowContext(ctx, `SELECT min(?1,
		coalesce((SELECT stored FROM waves ORDER BY id LIMIT 1), ?1),
		coalesce((SELECT stored FROM vitals ORDER BY id LIMIT 1), ?1),
		coalesce((SELECT stored FROM events ORDER BY id LIMIT 1), ?1))`, now-3600).Scan(&oldest)
	if err == nil {
		err = r.db.QueryRowContext(ctx, `SELECT count(*) FROM stays WHERE stored < ?`, oldest).Scan(&gone)
	}
	if err != nil || gone == 0 && now < r.lastSweep+3600 {
		return err
	}
	r.lastSweep = now
	const unused = `SELECT id FROM stays WHERE stored < ?1 AND id NOT IN (SELECT stay FROM tracks WHERE data NOT NULL)`
	r.writerMu.Lock()
	defer r.writerMu.Unlock()
	clear(r.stayIDs)
	_, err = r.writer.ExecContext(ctx, `DELETE FROM tracks WHERE stored < ?2 AND data IS NULL;
		DELETE FROM beds WHERE stored < ?1;
		DELETE FROM absences WHERE stay IN (`+unused+`);
		DELETE FROM handovers WHERE stay IN (`+unused+`);
		DELETE FROM devices WHERE stay IN (`+unused+`);
		DELETE FROM stays WHERE id IN (`+unused+`)`, oldest, expired)
	// The beds that are still in use are stored again with their next status.
	r.pendingMu.Lock()
	defer r.pendingMu.Unlock()
	for _, u := range r.units {
		clear(u.lastStatus)
	}
	return err
}

// write runs statements between two commits.
func (r *Recorder) write(ctx context.Context, statements string, args ...any) error {
	r.writerMu.Lock()
	defer r.writerMu.Unlock()
	return transact(ctx, r.writer, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, statements, args...)
		return err
	})
}
