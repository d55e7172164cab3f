package alarms

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"plethora/contracts"
)

const (
	// byConfiguration stands for the operator when the configuration file changed.
	byConfiguration = "configuration"
	// rememberedBeds is how many removed beds are known, without the record, not to be new.
	rememberedBeds = 256
)

// Reconfigure gives a running unit other beds, presets or services, just as a
// restart with that configuration would. Beds that it does not change are not
// touched. After an error the old configuration is still in force.
//
// The unit keeps its [Config.Run] and its name. To rename it, restart it with
// [Config.Was].
func (u *Unit) Reconfigure(now Now, config Config) error {
	u.advance(now)
	if config.Name != u.config.Name {
		return errors.New("name: a unit takes a new name only by starting again")
	}
	config.Run = u.config.Run
	before := u.beds
	if err := u.build(config); err != nil {
		return err
	}
	u.system.expectServices()
	u.arrange(before, config.Name)
	u.version++
	return nil
}

// Occupied names the beds whose removal would raise [contracts.PatientsUnconfirmed].
func (u *Unit) Occupied() (beds []string) {
	for _, b := range u.beds {
		if b.mayHavePatient() {
			beds = append(beds, b.Name)
		}
	}
	return beds
}

// arrange gives the configured beds what earlier beds held, in a unit that had
// that name, and opens the rest.
func (u *Unit) arrange(earlier []*bed, unitName string) {
	pairs, dropped := u.match(earlier)
	u.paging.followBeds(pairs)
	for _, pair := range pairs {
		b, fresh := pair.now, *pair.now
		*b = *pair.before
		b.unit, b.bed, b.was, b.preset, b.simulated = u, b, fresh.was, fresh.preset, fresh.simulated
		if b.Name != fresh.Name || unitName != u.config.Name {
			b.rename(fresh.Name, unitName)
		}
		b.reconfigure(fresh.Configured)
	}
	var added []*bed
	for _, b := range u.beds {
		if b.id() == "" {
			added = append(added, b)
		}
	}
	u.drop(dropped, unitName, added)
	u.openNewBeds()
}

// bedPair is one bed, before a change of configuration and now.
type bedPair struct{ before, now *bed }

// match finds each configured bed among earlier ones, by its name or else its
// former name, and returns the earlier beds that are left over.
func (u *Unit) match(earlier []*bed) (pairs []bedPair, dropped []*bed) {
	dropped = slices.Clone(earlier)
	take := func(name string, b *bed) bool {
		i := slices.IndexFunc(dropped, func(e *bed) bool { return e.Name == name })
		if i >= 0 {
			pairs, dropped = append(pairs, bedPair{dropped[i], b}), slices.Delete(dropped, i, i+1)
		}
		return i >= 0
	}
	for _, b := range u.beds {
		if !take(b.Name, b) && b.was != "" && u.named[b.was] == nil {
			take(b.was, b)
		}
	}
	return pairs, dropped
}

// rename carries the stay, and its alarms as they are, to the bed's new name.
func (b *bed) rename(name, unitName string) {
	from := handover{Unit: unitName, Bed: b.Name, stay: b.stay}
	// Receivers know an alarm by its bed, so it ends under the old name. Nothing can
	// be said any more under a unit's old name.
	restated := b.Alarms
	if unitName != b.unit.config.Name {
		restated = nil
	}
	for _, a := range restated {
		b.logAlarm(contracts.AlarmEnded, a, byConfiguration, "it goes on under the bed's new name")
	}
	b.Name, b.Stay, b.Alias, b.leaving = name, b.id(), "", false
	b.Revision++
	b.logCare(contracts.Event{
		Type: contracts.Renamed, By: byConfiguration, Changes: from.route(b.unit.config.Name, name),
		Why: fmt.Sprintf("this was bed %s of %s", from.Bed, from.Unit),
	})
	for _, a := range restated {
		a.ID = b.unit.newID()
		b.logAlarm(contracts.AlarmStarted, a, "", "it began under the bed's old name: "+a.Why)
	}
}

// reconfigure applies what was edited in the configuration to a first stay or an
// empty bed. It leaves a later stay as operators have set it, and never undoes an
// operator's edit. If a patient's limits change, a person is asked to check them.
func (b *bed) reconfigure(next care) {
	was := b.Configured
	b.Configured = next
	if b.empty() && was.Settings != next.Settings {
		b.applySettings(b.preset, byConfiguration)
	}
	settings := b.Settings
	if b.First && was.Settings != next.Settings {
		merged, err := next.Settings.With(edits(was.Settings, b.Settings))
		if err == nil { // or else an operator chose the preset, or limits that do not fit the file's
			settings = merged
		}
	}
	if b.namesAnother(was.Patient, next.Patient) {
		asSaved := b.asSaved // which may yet turn out to be old
		b.reopen(b.known(b.unit.config.Name), next.Patient, "the configuration names another patient")
		b.First, b.Assumed, b.asSaved = true, nil, asSaved
	} else if settings != b.Settings && b.hasPatient() {
		b.ask("the configuration has changed this patient's settings")
	}
	b.applySettings(settings, byConfiguration)
}

// namesAnother says whether an edit of the configured patient puts the stay in
// doubt: the file does not say whether it is a correction or the next patient.
// A stay that an operator began is not the file's.
func (b *bed) namesAnother(was, next contracts.Patient) bool {
	return next != was && next != b.Patient && (b.First || b.Reopened && next != contracts.Patient{})
}

// drop ends the stays of beds that have left the configuration, and says so if one
// had a patient. Any bed that was added at the same time may be that bed under a
// new name, so it is in doubt.
func (u *Unit) drop(dropped []*bed, unitName string, added []*bed) {
	var occupied []string
	last := make([]contracts.KnownBed, len(dropped))
	for i, b := range dropped {
		b.unit, b.bed = u, b
		last[i] = b.known(unitName)
		if b.mayHavePatient() {
			occupied = append(occupied, b.Name)
		}
		if unitName == u.config.Name {
			u.removed = append(u.removed[max(len(u.removed)+1-rememberedBeds, 0):], b.Name)
			b.closeStay(byConfiguration, contracts.Event{Type: contracts.Discharged, Why: "the bed is no longer in the configuration"})
		}
	}
	if occupied == nil || u.config.Trial {
		return
	}
	gone := fmt.Sprintf("bed %s of %s left the configuration with a patient in it", strings.Join(occupied, ", "), unitName)
	u.system.raiseLatched(contracts.PatientsUnconfirmed, gone+"; check that they are monitored, then confirm")
	for i, b := range added {
		if b.id() == "" {
			b.openUnknown(care{Settings: b.Configured.Settings})
		}
		why := gone + ", and this may be that bed"
		j := slices.IndexFunc(dropped, func(d *bed) bool { return d.Name == b.Name })
		if j < 0 && len(added) == len(dropped) {
			j = i
		}
		if j >= 0 {
			b.learn(last[j], why)
		} else {
			b.askWithoutLimits(why)
		}
	}
}
