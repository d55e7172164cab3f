package alarms

import (
	"cmp"
	"fmt"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

const (
	// pulseLostSeconds of "no pulse" in a row raise the alarm for a lost pulse.
	pulseLostSeconds = 5
	// A probe that is away for no longer than slip has been on all the time.
	slip = 10 * time.Second
)

// contact is the time for which the source has reported, and not that its probe is away.
type contact struct {
	Since time.Duration `json:"since"`
	Until time.Duration `json:"until"`
}

func (c *contact) extend(at time.Duration) {
	if *c == (contact{}) || at-c.Until > slip {
		c.Since = at
	}
	c.Until = at
}

func (w *watch) probeOn() bool { return w.Probe == "" || w.Probe == contracts.ProbeHot }

// reviewPulse raises the alarm for a pulse that has gone from a probe that has not:
// at once if the source is sure of it, and otherwise as the time without one passes.
func (b *bed) reviewPulse() {
	clock, a := b.unit.clock, b.active(contracts.PulseLost)
	if b.pulseGood {
		if a != nil {
			b.clear(a, "the pulse is back")
		}
		return
	}
	const stillWhy = "the probe is on the patient and still, but the pulse has gone"
	still := b.HadPulse && b.reason == contracts.ReasonNoPulse && b.reasonSeconds >= pulseLostSeconds
	on := b.probeOn() && b.contact != contact{} && clock-b.contact.Until < timing.SourceSilent
	medium, high := seconds(b.Settings.NotCurrentAfter), seconds(cmp.Or(b.Settings.NoPulseHigh, noPulseHigh))
	switch {
	case a == nil && still:
		a = newAlarm(contracts.PulseLost, stillWhy)
		a.Priority = contracts.High
		b.raise(a, nil)
	case a == nil && on && b.HadValues && clock-max(b.Pulse.Valid, b.contact.Since) >= medium:
		a = newAlarm(contracts.PulseLost, fmt.Sprintf("no pulse for %g s, and no sign that the probe is off: %s", medium.Seconds(), b.givenCause()))
		a.Unexplained = true
		b.raise(a, nil)
	case a == nil:
		return
	}
	a.risesAt = 0
	if on && a.Priority != contracts.High && b.pulseSeconds == 0 {
		a.risesAt = max(b.Pulse.Valid, a.Began-medium) + high
	}
	if still {
		b.escalate(a, contracts.High, stillWhy)
	} else if a.risesAt > 0 && clock >= a.risesAt {
		a.risesAt = 0
		b.escalate(a, contracts.High, fmt.Sprintf("there has been no pulse for %g s", high.Seconds()))
	}
}

// givenCause is what the source says of its lack of values.
func (w *watch) givenCause() string {
	return cmp.Or(w.detail, words(w.reason), "the source gives no reason")
}
