package alarms

import (
	"math"
	"slices"
	"time"

	"plethora/contracts"
)

// An acknowledged alarm whose cause lasts sounds again after these times.
const (
	remindHigh   = 5 * time.Minute
	remindMedium = 15 * time.Minute
	remindLow    = time.Hour
)

// inactivation is what an operator has done to silence an alarm.
type inactivation struct {
	Paused         bool          `json:"paused,omitempty"`
	AcknowledgedAt time.Duration `json:"acknowledged_at,omitempty"`
	// Accepted is how bad a limit alarm was when it was acknowledged.
	Accepted severity `json:"accepted,omitzero"`
}

func (a *alarm) silenced() bool { return a.Acknowledged || a.Paused }

func (a *alarm) shouldSound() bool { return !a.silenced() && !a.covered && !a.Condition.Notice() }

// remindsAt is when an acknowledgement runs out.
func (a *alarm) remindsAt() time.Duration {
	switch {
	case a.Priority == contracts.High:
		return a.AcknowledgedAt + remindHigh
	case a.Priority == contracts.Medium && !a.Recurring:
		return a.AcknowledgedAt + remindMedium
	default:
		return a.AcknowledgedAt + remindLow
	}
}

// soundsIn gives [contracts.Alarm.SoundsIn].
func (p *panel) soundsIn(a *alarm) float64 {
	if !a.silenced() || a.covered || a.Condition.Notice() || a.Acknowledged && !a.causeLasts() {
		return 0
	}
	var at time.Duration
	if a.Paused {
		at = p.PauseEnds
	}
	if a.Acknowledged {
		at = max(at, a.remindsAt())
	}
	if a.risesAt > 0 {
		at = min(at, a.risesAt)
	}
	return max(math.Ceil((at - p.unit.clock).Seconds()), 1)
}

// soundAgain ends an alarm's pause and acknowledgement.
func (p *panel) soundAgain(a *alarm, why string, changes ...contracts.Change) {
	a.inactivation, a.Acknowledged = inactivation{}, false
	a.Audible = a.shouldSound()
	p.logAlarm(contracts.AlarmChanged, a, "", why, changes...)
}

// hasNewCause says whether any cause is not the alarm's. One that an earlier
// version saved has none, and is taken to have them all.
func (a *alarm) hasNewCause(causes []string) bool {
	return len(a.Causes) > 0 && slices.ContainsFunc(causes, func(c string) bool { return !slices.Contains(a.Causes, c) })
}

// noteCauses takes what now brings a technical alarm. A silence holds only for the
// causes that were there when it began.
func (p *panel) noteCauses(a *alarm, causes []string, why string) {
	if a.silenced() && a.hasNewCause(causes) {
		a.Why = why
		p.soundAgain(a, "it has another cause: "+why)
	}
	if !a.silenced() || len(a.Causes) == 0 {
		a.Causes = causes
	}
}
