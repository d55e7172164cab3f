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
	// longCut is the longest interruption that is only logged.
	longCut = 30 * time.Second
	// byConfiguration stands for the operator when the configuration file changed.
	byConfiguration = "configuration"
)

type saved struct {
	Format   int           `json:"format"`
	Clock    time.Duration `json:"clock"`
	System   *panel        `json:"system"`
	Beds     []*bed        `json:"beds"`
	Commands []string      `json:"obeyed,omitempty"`
}

// Save returns the unit's state, patients' identities included.
func (u *Unit) Save(now Now) ([]byte, error) {
	u.advance(now)
	return json.Marshal(saved{format, u.clock, &u.system.panel, u.beds, u.recentCommands})
}

// Restore continues from a saved state; it comes before any other call. After
// that state was saved the unit ran on unchanged for ran, and was then off for
// off. A negative off means that the clock went back, so the time is unknown.
//
// If the state cannot be read, the unit starts from its configuration, and says
// so in an alarm as well as in the error.
func (u *Unit) Restore(now Now, data []byte, ran, off time.Duration) error {
	if u.started {
		return errors.New("the unit is already running")
	}
	s, err := load(data, u.presets)
	if err != nil {
		u.advance(now)
		u.raiseInterruption("the saved settings and patients could not be read; check every bed")
		return fmt.Errorf("read the saved alarm state: %w", err)
	}
	known := off >= 0
	u.readUntil = s.Clock + max(ran, 0)
	u.started, u.clock, u.wall = true, u.readUntil+max(off, 0), now.Wall
	u.offset, u.recentCommands = u.clock-now.Elapsed, s.Commands
	u.system.Alarms, u.system.PauseEnds = s.System.Alarms, s.System.PauseEnds
	u.system.start()

	why := fmt.Sprintf("alarms were off for up to %v", off.Round(time.Second))
	if !known {
		why = "alarms were off for an unknown time, as the clock was set back"
	}
	u.system.log(contracts.Event{Type: contracts.Restarted, Why: why})
	u.restoreBeds(&s)
	if !known {
		u.system.endPause("", why)
		for _, b := range u.beds {
			b.endPause("", why)
		}
	}
	if !known || off > longCut {
		u.raiseInterruption(why + "; settings and patients are as before, so check that they still apply")
	}
	u.Tick(now)
	return nil
}

func load(data []byte, presets map[string]contracts.Settings) (saved, error) {
	var s saved
	if err := decode(data, presets, &s); err != nil {
		return s, err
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

func (u *Unit) restoreBeds(s *saved) {
	for _, was := range s.Beds {
		was.unit, was.bed = u, was
		b := u.named[was.Name]
		if b == nil {
			was.closeStay(byConfiguration, contracts.Event{Type: contracts.Discharged, Why: "the bed is no longer in the configuration"})
			continue
		}
		configured := b.Configured
		was.preset, was.simulated, was.bed = b.preset, b.simulated, b
		*b = *was
		b.resumeTimers(s.Clock)
		b.reconfigure(configured)
	}
	for _, b := range u.beds {
		if b.Revision == 0 {
			b.openFirst()
		}
	}
}

// resumeTimers sets the timers of a bed that was saved at savedAt. Readings are
// not saved, but a bed that had no alarm then had values until the unit stopped.
func (b *bed) resumeTimers(savedAt time.Duration) {
	u := b.unit
	well := u.readUntil
	if u.clock-well > longCut {
		well = u.clock // the unit's alarm tells of the cut, and the search has its usual time
	}
	troubled := slices.ContainsFunc(b.Alarms, func(a *alarm) bool { return aboutSignal(a.Condition) })
	if b.Current || !troubled {
		b.SpO2.Valid, b.Pulse.Valid = well, well
	}
	if !troubled {
		b.SpO2.Good, b.Pulse.Good = well, well
	}
	if !b.silent(savedAt) {
		b.Heard = u.clock
	}
	b.batteryAt = u.clock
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
	edits := map[string]string{}
	for _, change := range was.Settings.Changes(next.Settings) {
		edits[change.Key] = change.New
	}
	// Another preset, or edits that clash with an operator's, replace everything.
	settings, err := b.Settings.With(edits)
	if err != nil {
		settings = next.Settings
	}
	b.applySettings(settings, byConfiguration)
}

// raiseInterruption tells of an interruption with an alarm that is latched from the start.
func (u *Unit) raiseInterruption(why string) {
	a := newAlarm(contracts.PowerInterrupted, why)
	a.Latched = true
	u.system.raise(a, nil)
}
