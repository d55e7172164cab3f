// Package timing holds the time limits that depend on one another, most of them
// across services. Its test states the order that they must keep, and why.
// A limit that matters to one file alone stays in that file.
package timing

import "time"

// The pace of the system.
const (
	// Tick is how often acquisition sends a unit's frames.
	Tick = 250 * time.Millisecond
	// Heartbeat is how often each service says that it is alive, and how often
	// the alarm service repeats a unit's status.
	Heartbeat = time.Second
	// PageUpdate is the longest that the station leaves a page without a message.
	PageUpdate = 1250 * time.Millisecond
)

// How old data may be.
const (
	// LatencyBudget is the time allowed from a frame's last sample to the station.
	LatencyBudget = time.Second
	// ValuesStale is the age at which the station blanks a value.
	ValuesStale = 4 * time.Second
	// Shed is the longest that a message may wait for a stage. Skipping older ones
	// leaves a gap, and lets an overloaded stage catch up.
	Shed = 5 * time.Second
	// OldestLive is the age beyond which data is only recorded: it neither sounds
	// nor clears an alarm, and keeps no bed current.
	OldestLive = 10 * time.Second
	// Replay is how much of its input a starting stage reads again.
	Replay = 30 * time.Second
)

// How long each party may be silent before that is an alarm.
const (
	// ServiceSilent is for a service's heartbeat, as the alarm service hears it.
	ServiceSilent = 4 * time.Second
	// SourceSilent is for a bed's readings.
	SourceSilent = 5 * time.Second
	// UnitLost is for a unit's status, as the station hears it, and for the
	// station, as a page hears it.
	UnitLost = 5 * time.Second
	// WatchLasts is how long a page's word that it can sound counts.
	WatchLasts = 6 * time.Second
	// SoundStalled is how long the machine's own sound output may take over a second of samples.
	SoundStalled = 3 * time.Second
	// NoStation is how long a unit may go unwatched. It leaves time to reload a page.
	NoStation = 10 * time.Second
	// UnitLostToReceivers is when a hospital's receivers are told of a lost unit.
	UnitLostToReceivers = 15 * time.Second
	// Stalled is how long a part of a process may give no sign of life before
	// systemd's watchdog is left unfed.
	Stalled = 5 * time.Second
)

// How instances of a service share the units.
const (
	// ListenFirst is how long a new or returning instance listens before it acts.
	ListenFirst = 1300 * time.Millisecond
	// Lease is how long an instance may act after sending a heartbeat that it heard back.
	Lease = 3500 * time.Millisecond
	// Takeover is the silence after which a peer's units are taken over.
	Takeover = 5 * time.Second
	// LoadState is how long a unit's alarms wait for their saved state before they
	// start without it.
	LoadState = 3 * time.Second
	// HandOver is how long an instance that has given up a unit tries to store the changes
	// that it could not, and how long the other instance looks out for them.
	HandOver = 5 * time.Minute
)

// How long an operator's command may take.
const (
	// SaveWait is how long the reply waits for the change to be saved.
	SaveWait = 1500 * time.Millisecond
	// HandoverWait is how long a transfer waits for the other unit.
	HandoverWait = 2500 * time.Millisecond
	// CommandLife is the age past which the alarm service refuses a command.
	CommandLife = 4 * time.Second
	// CommandTimeout is when the station tells the operator that a command failed.
	CommandTimeout = 5 * time.Second
)

// How the hospital's bookings reach the beds.
const (
	// BookingsRepeat is how often interop sends a unit all of its bookings.
	BookingsRepeat = 5 * time.Second
	// BookingsLast is how long the alarms heed bookings that are not repeated.
	BookingsLast = 30 * time.Second
)

// How long a query of the record may take. Its answer comes in pieces.
const (
	// PieceWait is how long the recorder fills a piece before it sends what it has.
	PieceWait = 2 * time.Second
	// PieceTimeout is how long the station waits for a piece.
	PieceTimeout = 10 * time.Second
	// DownloadStall is how long the station's client may take over one piece.
	DownloadStall = time.Minute
	// AnswerExpiry is how long the recorder waits to be asked for the next piece.
	AnswerExpiry = 2 * time.Minute
)

// What an ambulance's link may be like.
const (
	// LongestRoundTrip is that of the worst link on which beds are still shown live.
	LongestRoundTrip = 2500 * time.Millisecond
	// Handshake is how long an ambulance may take to connect, which is four round trips and their losses.
	Handshake = 30 * time.Second
	// ClockAnswer is how long another process may take to tell its time.
	ClockAnswer = 6 * time.Second
)

// How data reaches the disk.
const (
	// BatchOpen is how long messages are gathered for the bus to store together.
	BatchOpen = 500 * time.Millisecond
	// SyncPeriod is how often an appliance syncs its frames and readings.
	SyncPeriod = 1500 * time.Millisecond
	// AtRisk is the most signal that a power cut may take.
	AtRisk = 2 * time.Second
	// Resend is how long the bus may leave a message unconfirmed before it is sent again.
	Resend = 3 * time.Second
	// CommitPeriod is the time between two commits of the record.
	CommitPeriod = 10 * time.Second
	// CommitHangs is when a commit that has not returned becomes an alarm.
	CommitHangs = 15 * time.Second
	// SavePosition is how often a stream's reader has the bus keep its position.
	// After a kill it reads that much again.
	SavePosition = 30 * time.Second
	// Backlog is the longest that the bus keeps data for a recorder, a receiver or
	// a hospital that is out of reach.
	Backlog = 72 * time.Hour
	// RememberPatient is how long interop remembers whose an ended stay was.
	RememberPatient = 96 * time.Hour
)
