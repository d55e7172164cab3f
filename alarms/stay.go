package alarms

import (
	"cmp"
	"slices"
	"time"

	"plethora/contracts"
)

// care is who is in a bed, and how they are to be monitored.
type care struct {
	Patient  contracts.Patient  `json:"patient,omitzero"`
	Settings contracts.Settings `json:"settings"`
}

// stay is what goes with a patient from bed to bed.
type stay struct {
	// Stay is the id. It is empty only for a bed's first stay, in a unit that no
	// [Keeper] runs or in a state from before every stay had one.
	Stay string `json:"stay,omitempty"`
	// Alias is the id that such a stay takes if it moves.
	Alias    string         `json:"alias,omitempty"`
	Admitted contracts.Time `json:"admitted"`
	// Occupied means that somebody has said that a patient is here, and HadValues
	// that the probe has shown it.
	Occupied  bool `json:"occupied,omitempty"`
	HadValues bool `json:"had_values,omitempty"`
	care
	chart
	// Corrected names the last version of the hospital's details that the stay was given.
	Corrected string `json:"corrected,omitempty"`
	// ProbePlaced means that the probe has been at one site since SiteSince.
	ProbePlaced bool          `json:"sited,omitempty"`
	SiteSince   time.Duration `json:"site_since,omitempty"`
	// Course is nil unless a notice is turned on.
	Course *course `json:"course,omitempty"`
}

func (s *stay) id() string { return cmp.Or(s.Stay, s.Alias) }

// hasPatient says whether anything shows that somebody is in the bed, named or not.
func (b *bed) hasPatient() bool {
	return b.Occupied || b.HadValues || slices.ContainsFunc(b.Alarms, func(a *alarm) bool { return a.Condition.Physiological() })
}

func (b *bed) mayHavePatient() bool { return b.hasPatient() || b.unconfirmed() }

// empty says whether the bed is known to have nobody.
func (b *bed) empty() bool { return b.Standby && !b.First && !b.mayHavePatient() }

// holderOf returns the bed that has a stay, if one has.
func (u *Unit) holderOf(stay string) *bed {
	for _, b := range u.beds {
		if b.id() == stay {
			return b
		}
	}
	return nil
}

// openNewBeds gives a stay to each bed that has none yet.
func (u *Unit) openNewBeds() {
	for _, b := range u.beds {
		switch {
		case b.id() != "":
		case u.keeper != nil:
			u.keeper.open(b)
		case u.config.Interim:
			b.openUnknown(care{Settings: b.Configured.Settings})
		default:
			b.openFirst(stay{Alias: u.newID()})
		}
	}
}

// openFirst begins the stay that the configuration describes, with the id of s.
func (b *bed) openFirst(s stay) {
	s.Admitted, s.Occupied, s.care = b.unit.wall, b.Configured.Patient != contracts.Patient{}, b.Configured
	b.open(s)
	b.First = true
	b.logCare(contracts.Event{Type: contracts.Admitted, Why: "the bed is in the configuration"})
}

// open begins a stay, with nothing left of the last one.
func (b *bed) open(s stay) {
	b.stay, b.Arrived, b.First, b.Reopened = s, b.unit.clock, false, false
	b.Joined, b.doubt, b.asSaved = "", doubt{}, nil
	b.monitor()
}

// closeStay ends the present stay, with last as its last event.
func (b *bed) closeStay(by string, last contracts.Event) {
	b.endAll(by, last.Why)
	last.By, last.Position = by, b.position()
	b.log(last)
}

// vacate ends the present stay and opens an anonymous one in standby.
func (b *bed) vacate(by string, last contracts.Event) {
	probeRemoved := b.probeAway()
	b.closeStay(by, last)
	b.open(stay{Stay: b.unit.newID(), Admitted: b.unit.wall, care: care{Settings: b.preset}})
	b.standBy(probeRemoved, by, "the bed is empty")
}

// signalClock ties a source's signal to the unit's clock.
type signalClock struct {
	epoch contracts.Time
	// began is when the epoch did.
	began time.Duration
}

// signalClockOf takes a stamp whose last sample was captured at that time.
func signalClockOf(s *contracts.Stamp, captured time.Duration) signalClock {
	return signalClock{s.Epoch, captured - time.Duration(float64(s.Index+s.Count-1)/s.Rate*float64(time.Second))}
}

// position is how far the source's signal has come by now, heard or not. With
// it the record keeps later samples out of an ended stay, whatever their stamp.
func (b *bed) position() *contracts.Position {
	if b.signal == (signalClock{}) {
		return nil
	}
	return &contracts.Position{Epoch: b.signal.epoch, Seconds: (b.unit.clock - b.signal.began).Seconds()}
}
