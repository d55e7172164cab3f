package alarms

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"plethora/contracts"
)

const (
	// format versions the saved state and the handover. A field may be added
	// without a new one.
	format = 1
	// longCut is the longest interruption that is only logged.
	longCut = 30 * time.Second
	// byConfiguration stands for the operator when the configuration file changed.
	byConfiguration = "configuration"
)

type saved struct {
	Format int            `json:"format"`
	Clock  time.Duration  `json:"clock"`
	Wall   contracts.Time `json:"wall"`
	System *panel         `json:"system"`
	Beds   []*bed         `json:"beds"`
	Obeyed []string       `json:"obeyed,omitempty"`
}

// Save returns the unit's state, patients' identities included. The time from
// the last save to [Unit.Restore] counts as an interruption, so save every few
// seconds as well as on a change.
func (u *Unit) Save(now Now) ([]byte, error) {
	u.advance(now)
	return json.Marshal(saved{format, u.clock, u.wall, &u.system.panel, u.beds, u.obeyed})
}

// Restore continues from a saved state; it comes before any other call. If the
// state cannot be read, the unit starts from its configuration, and says so in
// an alarm as well as in the error.
func (u *Unit) Restore(now Now, data []byte) error {
	if u.started {
		return errors.New("the unit is already running")
	}
	s, err := load(data)
	if err != nil {
		u.advance(now)
		u.announce("the saved settings and patients could not be read; check every bed")
		return fmt.Errorf("read the saved alarm state: %w", err)
	}
	// Only the wall clock spans a restart. If it went back, the time is unknown.
	off := now.Wall.Sub(s.Wall)
	known := off > -clockJump
	off = max(off, 0)
	u.started, u.clock, u.wall, u.judged = true, s.Clock+off, now.Wall, s.Clock
	u.offset, u.obeyed = u.clock-now.Elapsed, s.Obeyed
	u.system.Alarms, u.system.PauseEnds = s.System.Alarms, s.System.PauseEnds
	u.system.start()

	why := fmt.Sprintf("alarms were off for up to %v", off.Round(time.Second))
	if !known {
		why = "alarms were off for an unknown time, as the clock was set back"
	}
	u.system.log(contracts.Event{Type: contracts.Restarted, Why: why})
	u.restoreBeds(s.Beds)
	if !known {
		u.system.endPause("", why)
		for _, b := range u.beds {
			b.endPause("", why)
		}
	}
	if !known || off > longCut {
		u.announce(why + "; settings and patients are as before, so check that they still apply")
	}
	u.Tick(now)
	return nil
}

func load(data []byte) (saved, error) {
	var s saved
	if err := json.Unmarshal(data, &s); err != nil {
		return s, errors.New("it is damaged") // the parser's words could quote a patient's name
	}
	if s.Format != format {
		return s, fmt.Errorf("it has format %d, and this version reads %d", s.Format, format)
	}
	if s.System == nil || slices.Contains(s.System.Alarms, nil) || s.Clock < 0 {
		return s, errors.New("it is incomplete")
	}
	for _, b := range s.Beds {
		if b == nil || slices.Contains(b.Alarms, nil) {
			return s, errors.New("it is incomplete")
		}
		if err := b.validate(); err != nil {
			return s, err
		}
	}
	return s, nil
}

func (c *care) validate() error { return errors.Join(c.Patient.Validate(), c.Settings.Validate()) }

func (u *Unit) restoreBeds(beds []*bed) {
	for _, was := range beds {
		was.unit, was.bed = u, was
		b := u.named[was.Name]
		if b == nil {
			was.closeStay(byConfiguration, contracts.Event{Type: contracts.Discharged, Why: "the bed is no longer in the configuration"})
			continue
		}
		configured := b.Configured
		was.preset, was.simulated, was.bed = b.preset, b.simulated, b
		*b = *was
		b.batteryAt = u.clock
		// Nothing could be heard while the service was down, which is no fault
		// of the source; but a source that was silent has yet to speak.
		if !b.silent(u.judged) {
			b.Heard = u.clock
		}
		b.reconfigure(configured)
	}
	for _, b := range u.beds {
		if b.Revision == 0 {
			b.openFirst()
		}
	}
}

// reconfigure applies what was edited in the configuration file to a first
// stay, and leaves what operators have set otherwise.
func (b *bed) reconfigure(next care) {
	was := b.Configured
	b.Configured = next
	if b.Stay != "" {
		return
	}
	if next.Patient != was.Patient {
		b.identify(next.Patient, byConfiguration)
	}
	if next.Settings != was.Settings {
		b.adopt(next.Settings, byConfiguration)
	}
}

// announce tells of an interruption with an alarm that is latched from the start.
func (u *Unit) announce(why string) {
	a := newAlarm(contracts.PowerInterrupted, why)
	a.Latched = true
	u.system.raise(a, nil)
}
