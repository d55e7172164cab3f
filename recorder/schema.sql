-- Schema version 1, which never changes: migrate.go holds the steps from here.
--
-- Times are microseconds since 1970. "stored" is the record's own clock, in
-- seconds, by which retention goes.

-- A stay's time at one bed. The row with an empty bed holds the unit's own events.
CREATE TABLE stays (
	id         INTEGER PRIMARY KEY,
	unit       TEXT NOT NULL,
	bed        TEXT NOT NULL,
	name       TEXT NOT NULL, -- the stay's id; empty for a bed's first
	follows    TEXT NOT NULL, -- the same, or the id that a first stay took when it moved
	since      INTEGER NOT NULL,
	until      INTEGER NOT NULL,
	simulated  INTEGER NOT NULL DEFAULT 0,
	patient    TEXT, -- JSON
	identified INTEGER NOT NULL DEFAULT 0, -- when the patient was named
	stored     INTEGER NOT NULL,
	UNIQUE (unit, bed, name)
);
CREATE INDEX stays_followed ON stays (follows);

-- Finished chunks, appended and never changed. Each holds the samples, or the
-- seconds, from first to before next, without a gap. The indexes begin with the
-- unit, not the bed, so that a commit touches one index page for each unit.
CREATE TABLE waves (
	id INTEGER PRIMARY KEY,
	unit TEXT, stay INTEGER, epoch INTEGER, first INTEGER, next INTEGER, rate REAL,
	start INTEGER, form INTEGER, simulated INTEGER, stored INTEGER, data BLOB
);
CREATE INDEX waves_by_time ON waves (unit, start, stay);

CREATE TABLE vitals (
	id INTEGER PRIMARY KEY,
	unit TEXT, stay INTEGER, epoch INTEGER, first INTEGER, next INTEGER, rate REAL,
	start INTEGER, form INTEGER, simulated INTEGER, stored INTEGER, data BLOB
);
CREATE INDEX vitals_by_time ON vitals (unit, start, stay);

-- For the waves and for the vitals of each epoch: which indices have been
-- taken, and the chunk that is still growing, if data is not null.
CREATE TABLE tracks (
	bed TEXT, kind TEXT, taken BLOB,
	unit TEXT, stay INTEGER, epoch INTEGER, first INTEGER, next INTEGER, rate REAL,
	start INTEGER, form INTEGER, simulated INTEGER, stored INTEGER, data BLOB,
	UNIQUE (unit, bed, kind, epoch)
);

-- An event bears on the time from since to until: that of its alarm, if it has
-- one, or all that follows, if it sets something.
CREATE TABLE events (
	id INTEGER PRIMARY KEY,
	unit TEXT, name TEXT, stay INTEGER, at INTEGER, alarm TEXT, since INTEGER, until INTEGER, stored INTEGER,
	event TEXT, -- JSON
	UNIQUE (unit, name)
);
CREATE INDEX events_by_stay ON events (stay, until);
CREATE INDEX events_by_alarm ON events (stay, alarm) WHERE alarm NOT NULL;

CREATE TABLE devices (
	stay INTEGER, at INTEGER,
	device TEXT, -- JSON
	UNIQUE (stay, at)
);

-- The record's own clock, and the wall clock when it was last noted.
CREATE TABLE clock (stored INTEGER, wall INTEGER);
INSERT INTO clock VALUES (0, 0);
