package alarms

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"plethora/contracts"
)

// longCut is the longest interruption that is only logged.
const longCut = 30 * time.Second

type saved struct {
	Format int `json:"format"`
	// Unit is the name under which the store has the state.
	Unit     string            `json:"-"`
	Trial    bool              `json:"trial,omitempty"`
	Clock    time.Duration     `json:"clock"`
	System   *panel            `json:"system"`
	Beds     []*bed            `json:"beds"`
	Commands []string          `json:"obeyed,omitempty"`
	Digests  map[string]string `json:"digests,omitempty"`
	Removed  []string          `json:"removed,omitempty"`
	Untold   []*untold         `json:"untold,omitempty"`
	// Timers are by bed. They hold only for the moment at which they were taken.
	Timers map[string]timers `json:"timers,omitempty"`
	Paging paging            `json:"paging,omitzero"`
}

// Save returns the unit's state, patients' identities included.
func (u *Unit) Save(now Now) ([]byte, error) {
	u.advance(now)
	return json.Marshal(saved{format, u.config.Name, u.config.Trial, u.clock, &u.system.panel, u.beds, u.recentCommands, u.commandDigests, u.removed, u.untold, u.timers(), u.paging})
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
	s, err := u.load(&SavedState{Unit: u.config.Name, Data: data, Ran: ran})
	if err != nil {
		u.advance(now)
		u.system.raiseLatched(contracts.PowerInterrupted, "the saved settings and patients could not be read; check every bed")
		return fmt.Errorf("read the saved alarm state: %w", err)
	}
	u.restore(now, s, ran, off)
	u.Tick(now)
	return nil
}

// load reads a state, with the timers as they last were, if that is known.
func (u *Unit) load(state *SavedState) (*saved, error) {
	s := &saved{}
	if err := decode(state.Data, u.presets, s); err != nil {
		return nil, err
	}
	if s.System == nil || slices.Contains(s.System.Alarms, nil) || slices.Contains(s.Untold, nil) || s.Clock < 0 || s.Paging.damaged() {
		return nil, errDamaged
	}
	for _, b := range s.Beds {
		if b == nil || slices.Contains(b.Alarms, nil) || b.id() == "" {
			return nil, errDamaged
		}
		if err := b.validate(); err != nil {
			return nil, err
		}
		b.unit, b.bed = u, b
	}
	s.Unit = state.Unit
	if state.Ran > 0 {
		s.Timers = nil
		var later map[string]timers
		if json.Unmarshal(state.Timers, &later) == nil {
			s.Timers = later
		}
	}
	return s, nil
}

func (c *care) validate() error { return errors.Join(c.Patient.Validate(), c.Settings.Validate()) }

func (u *Unit) restore(now Now, s *saved, ran, off time.Duration) {
	u.readUntil = s.Clock + max(ran, 0)
	u.started, u.clock, u.wall = true, u.readUntil+max(off, 0), now.Wall
	u.offset, u.recentCommands, u.removed = u.clock-now.Elapsed, s.Commands, s.Removed
	u.untold = s.Untold
	maps.Copy(u.commandDigests, s.Digests)
	u.system.Alarms, u.system.PauseEnds = s.System.Alarms, s.System.PauseEnds
	u.paging.Shifts, u.paging.Pages = s.Paging.Shifts, s.Paging.Pages
	u.system.start()
	u.tellOfCut(off)
	for _, b := range s.Beds {
		b.resumeTimers(s)
	}
	u.arrange(s.Beds, s.Unit)
	if off < 0 {
		const why = "the time for which alarms were off is unknown"
		u.system.endPause("", why)
		for _, b := range u.beds {
			b.endPause("", why)
		}
	}
}

// tellOfCut logs an interruption, and raises an alarm for a long one.
func (u *Unit) tellOfCut(off time.Duration) {
	why := fmt.Sprintf("alarms were off for up to %v", off.Round(time.Second))
	if off < 0 {
		why = "alarms were off for an unknown time, as the clock was set back"
	}
	u.system.log(contracts.Event{Type: contracts.Restarted, Why: why})
	if off < 0 || off > longCut {
		u.system.raiseLatched(contracts.PowerInterrupted, why+"; settings and patients are as before, so check that they still apply")
	}
}

// timers are a bed's clocks that run towards an alarm. They change every second
// without raising [Unit.Version], so a [Keeper] stores them with its sign of life.
type timers struct {
	SpO2   freshness `json:"spo2"`
	Pulse  freshness `json:"pulse"`
	Delays []delay   `json:"delays,omitempty"`
	// Contact is kept only while there is no good pulse.
	Contact contact `json:"contact,omitzero"`
}

// delay is a value beyond a limit.
type delay struct {
	Condition     contracts.Condition `json:"condition"`
	Since         time.Duration       `json:"since"`
	Last          contracts.Measure   `json:"last"`
	AllowanceUsed float64             `json:"allowance_used,omitempty"`
}

func (u *Unit) timers() map[string]timers {
	all := map[string]timers{}
	for _, b := range u.beds {
		t := timers{SpO2: b.SpO2, Pulse: b.Pulse}
		if !b.pulseGood {
			t.Contact = b.contact
		}
		for i, l := range limitsOf(&b.Settings) {
			if e := &b.excursions[i]; e.beyond {
				t.Delays = append(t.Delays, delay{l.condition, e.since, e.last, e.allowanceUsed})
			}
		}
		all[b.Name] = t
	}
	return all
}

// resumeTimers sets the timers of a bed of that saved state.
func (b *bed) resumeTimers(s *saved) {
	u := b.unit
	switch t, known := s.Timers[b.Name]; {
	case u.clock-u.readUntil > longCut:
		b.assumeValuesUntil(u.clock) // the unit's alarm tells of the cut, and the search has its usual time
	case !known:
		b.assumeValuesUntil(u.readUntil)
	default:
		b.SpO2, b.Pulse, b.contact = t.SpO2, t.Pulse, t.Contact
		for i, l := range limitsOf(&b.Settings) {
			if j := slices.IndexFunc(t.Delays, func(d delay) bool { return d.Condition == l.condition }); j >= 0 {
				d := &t.Delays[j]
				b.excursions[i] = excursion{beyond: true, since: d.Since, last: d.Last, allowanceUsed: d.AllowanceUsed}
			}
		}
	}
	if !b.silent(s.Clock) {
		b.Heard = u.clock
	}
	b.batteryAt = u.clock
}

// assumeValuesUntil takes a bed to have had values until then, as far as its
// saved alarms do not say otherwise.
func (b *bed) assumeValuesUntil(then time.Duration) {
	troubled := slices.ContainsFunc(b.Alarms, func(a *alarm) bool { return aboutSignal(a.Condition) })
	if b.Current || !troubled {
		b.SpO2.Valid, b.Pulse.Valid = then, then
	}
	if !troubled {
		b.SpO2.Good, b.Pulse.Good = then, then
	}
}
