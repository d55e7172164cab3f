package alarms

import (
	"fmt"
	"time"

	"plethora/contracts"
)

const (
	// A probe that stays on the patient ends a standby after standbyGrace.
	standbyGrace = time.Minute
	// doubtfulPulseSeconds of doubtful pulse end a standby as a good one does.
	doubtfulPulseSeconds = 10
	// batteryHold keeps a battery that hovers at its threshold to one alarm.
	batteryHold = 10 * time.Second
)

// bed is one bed and its present stay.
type bed struct {
	Name     string `json:"name"`
	Revision int64  `json:"revision"`
	// Configured is what the configuration asks for the first stay.
	Configured care `json:"configured"`
	stay
	// First means that the stay is the one that the configuration describes.
	First bool `json:"first,omitempty"`
	// Reopened means that the system opened the stay, or a part of it, in doubt.
	Reopened bool `json:"reopened,omitempty"`
	// Arrived is when the stay came to this bed.
	Arrived time.Duration `json:"arrived,omitempty"`
	// Joined is the id that the stay had here until it was joined to an earlier one.
	Joined string `json:"joined,omitempty"`
	doubt
	answers
	panel
	watch
	// SiteLimit is the probe's longest time at one site in hours, if known.
	SiteLimit float64 `json:"site_limit,omitempty"`

	Standby      bool          `json:"standby,omitempty"`
	StandbySince time.Duration `json:"standby_since,omitempty"`
	// StandbyEnds is when the standby's time is over, or 0 if it has none.
	StandbyEnds time.Duration `json:"standby_ends,omitempty"`
	// ProbeRemoved means that the probe has left the patient since the standby began.
	ProbeRemoved bool `json:"vacated,omitempty"`

	was       string // the bed's former name
	preset    contracts.Settings
	simulated bool
	// averagingOnDevice means that the source is a finished oximeter.
	averagingOnDevice bool
	cursor            contracts.Cursor
	signal            signalClock
	// asSaved is the stay as it was restored, until the record has had its say.
	asSaved *contracts.KnownBed
	// leaving means that another unit has been asked to take the patient.
	leaving bool
}

// monitor starts watching afresh.
func (b *bed) monitor() {
	b.Standby, b.StandbyEnds, b.watch = false, 0, newWatch(b.unit.clock)
	b.Revision++
}

// standBy stops watching; vacated says that the probe is known to be off.
func (b *bed) standBy(probeRemoved bool, by, why string) {
	b.endAll(by, "the bed is in standby", contracts.PatientsUnconfirmed)
	b.monitor()
	b.Standby, b.StandbySince, b.ProbeRemoved = true, b.unit.clock, probeRemoved
	b.ProbePlaced = b.ProbePlaced && !probeRemoved
	b.logCare(contracts.Event{Type: contracts.StandbyStarted, By: by, Why: why})
}

func (b *bed) resume(by, why string) {
	b.endReminder(by, "monitoring has resumed")
	b.monitor()
	b.log(contracts.Event{Type: contracts.StandbyEnded, By: by, Why: why})
}

// probeAway says whether the probe is known not to be on a patient.
func (b *bed) probeAway() bool {
	return b.Probe == contracts.ProbeOff || b.Probe == contracts.ProbeDisconnected || b.silent(b.unit.clock) || b.Standby && b.ProbeRemoved
}

// observe takes one second's vitals.
func (b *bed) observe(at time.Duration, v *contracts.Vitals) {
	if b.Standby {
		b.watch.observe(at, b.unit.clock, v)
		if !b.pulseAppeared(v) {
			return
		}
		b.resume("", "a pulse was found")
	}
	b.watch.observe(at, b.unit.clock, v)
	if !b.HadValues && pulseIndicator(v).Quality != contracts.None {
		b.HadValues = true
		b.unit.version++
	}
	if b.foundValues && !b.ProbePlaced {
		b.ProbePlaced, b.SiteSince = true, b.unit.clock
	}
	b.observeCourse(v.SpO2)
	limits := limitsOf(&b.Settings)
	for i := range limits {
		l, e := &limits[i], &b.excursions[i]
		e.observe(l, at, *l.of.Of(v))
		// The last values of a probe that is coming off say little, and it has
		// an alarm of its own.
		if v.SpO2.Quality == contracts.None && v.Pulse.Quality == contracts.None && b.probeAway() {
			e.beyond = false
		}
	}
}

// pulseAppeared tells a pulse that ends a standby from that of a patient whose
// probe is about to be taken off.
func (b *bed) pulseAppeared(v *contracts.Vitals) bool {
	found := pulseIndicator(v).Quality == contracts.Good || b.pulseSeconds >= doubtfulPulseSeconds
	return found && (b.ProbeRemoved || b.unit.clock-b.StandbySince >= standbyGrace)
}

// review brings the bed's alarms up to date.
func (b *bed) review() {
	if b.Standby {
		b.reviewStandby()
	} else {
		b.endReminder("", "monitoring has resumed") // under the first release
		b.reviewLimits()
		b.reviewNotices()
		b.reviewPulse()
		b.reviewSignal()
		b.reviewMaintenance()
	}
	b.updateAudio()
}

// reviewMaintenance covers what needs doing although the patient is monitored.
func (b *bed) reviewMaintenance() {
	overdue := b.SiteLimit > 0 && b.siteHours() >= b.SiteLimit
	if a := b.find(contracts.SiteTimeExceeded); a == nil && overdue {
		b.raise(newAlarm(contracts.SiteTimeExceeded, fmt.Sprintf("the probe has been at one site for its limit of %g h", b.SiteLimit)), nil)
	} else if a != nil && !overdue {
		b.clear(a, "the probe is within its time at one site")
	}
	if a := b.find(contracts.BatteryLow); a == nil && b.BatteryLow {
		b.raise(newAlarm(contracts.BatteryLow, "the oximeter reports that its battery is low"), nil)
	} else if a != nil && !b.BatteryLow {
		b.clear(a, "the oximeter no longer reports a low battery")
	}
}

func (b *bed) siteHours() float64 {
	if !b.ProbePlaced {
		return 0
	}
	return (b.unit.clock - b.SiteSince).Hours()
}

func (b *bed) status() contracts.Status {
	s := b.panel.status()
	s.Bed, s.Revision, s.Standby = b.Name, b.Revision, b.Standby
	s.Stay, s.Patient, s.Admitted, s.Settings = b.Stay, b.Patient, b.Admitted, b.Settings
	s.Oxygen, s.Target = b.Oxygen, b.Target
	s.Current, s.SiteHours, s.Joined = b.Current, b.siteHours(), b.Joined
	s.Free, s.CustomLimits = b.free(), b.customLimits()
	s.StaySeconds, s.LastHeld = max(b.unit.clock-b.Arrived, time.Microsecond).Seconds(), b.LastHeld
	if b.Standby {
		s.StandbyLeft = max(b.StandbyEnds-b.unit.clock, 0).Seconds()
	} else {
		s.Pending = b.pending()
	}
	s.Proposal = b.proposal()
	return s
}

// logCare logs an event with the settings, the oxygen and the target as they now are.
func (b *bed) logCare(e contracts.Event) {
	e.Settings, e.Oxygen, e.Target = new(b.Settings), b.Oxygen, b.Target
	b.log(e)
}
