// Package recorder keeps the clinical record: waveforms, readings and events,
// by patient stay, in one SQLite file.
//
// A [Recorder] gathers items in memory and writes them in [Recorder.Commit].
// The caller acknowledges its input only after a commit has succeeded, and may
// deliver anything again and in any order: a sample is identified by unit, bed,
// epoch and index, a reading by its second and an event by its id. The first
// wins, and what never came stays a gap.
//
// Events, statuses and frames also say which stays are one patient's, and which
// samples are not a stay's own.
//
// A [Record] reads the file, also from another process while it is written:
// review, export and backup.
package recorder
