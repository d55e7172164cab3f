package alarms

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"plethora/contracts"
)

// A slip is a change that is allowed, but is more often a mistake than meant. It gets
// a warning. Only a limit that is loosened can be one: a tight one soon sounds.

// warnings returns those for a command that would give the bed the next care.
func (b *bed) warnings(c *contracts.Command, next care) (all []contracts.Warning) {
	warn := func(code contracts.WarningCode, text string) {
		if text != "" {
			all = append(all, contracts.Warning{Code: code, Text: text})
		}
	}
	before := b.care
	switch {
	case c.Action == contracts.Identify && anotherPerson(b.Patient, next.Patient):
		warn(contracts.AnotherPerson, "This looks like another person, and would put their name on the whole of the present patient's record. "+
			"For a new patient, discharge this one and then admit.")
	case c.Action == contracts.Admit && b.hasPatient():
		warn(contracts.BedInUse, "Somebody without a name is being monitored in this bed. Admitting a new patient ends their alarms and their record.")
	case c.Action == contracts.TakeOver && c.From.Patient != (contracts.Patient{}) && anotherPerson(b.Patient, c.From.Patient):
		warn(contracts.AnotherPerson, "The ambulance has another name or number than this bed. The two records become one, under this bed's name.")
	case c.Action == contracts.TakeOver && b.hasPatient():
		warn(contracts.BedInUse, "Somebody is being monitored in this bed already. Their record and the ambulance's become one.")
	}
	if c.Action == contracts.Admit {
		before = care{}
	}
	for _, text := range looseLimits(&before.Settings, &next.Settings, new(cmp.Or(b.unit.presets[next.Settings.Preset], b.preset))) {
		warn(contracts.UnusualLimit, text)
	}
	if next.Patient.Born != before.Patient.Born || next.Settings.Preset != before.Settings.Preset {
		warn(contracts.WrongAge, b.unit.wrongAge(next))
	}
	return all
}

// unreachable says whether no value can cross the limit.
func (l *limit) unreachable() bool { return l.off() || l.high && l.level >= l.of.Highest }

// loosest is how far a limit may go from a preset's without a warning.
func (l *limit) loosest() float64 {
	const points, veryLowPoints, share = 5, 10, 0.3
	switch {
	case l.condition == contracts.SpO2VeryLow:
		return veryLowPoints
	case l.of.Unit == "%":
		return points
	default:
		return share * l.level
	}
}

// looseLimits describes each limit that has changed, and is now far beyond the preset's.
func looseLimits(before, after, preset *contracts.Settings) (texts []string) {
	was, usual := limitsOf(before), limitsOf(preset)
	for i, l := range limitsOf(after) {
		followed := l.condition == contracts.SpO2VeryLow && after.SpO2Low != before.SpO2Low && after.SpO2VeryLow >= after.SpO2Low-deepFall
		if l.level == was[i].level || usual[i].unreachable() || followed {
			continue
		}
		level := fmt.Sprintf("%g", l.level)
		if l.unreachable() {
			level = "off"
		} else if usual[i].depth(l.level) <= usual[i].loosest() {
			continue
		}
		texts = append(texts, fmt.Sprintf("The limit for %s is %s, where the preset %s has %g.", infoOf(l.condition).text, level, preset.Preset, usual[i].level))
	}
	return texts
}

// customLimits says whether any of the bed's limits differs from its preset's.
func (b *bed) customLimits() bool {
	s, preset := &b.Settings, b.unit.presets[b.Settings.Preset]
	return s.SpO2Low != preset.SpO2Low || s.SpO2VeryLow != preset.SpO2VeryLow || s.SpO2High != preset.SpO2High ||
		s.PulseLow != preset.PulseLow || s.PulseHigh != preset.PulseHigh ||
		s.RespirationLow != preset.RespirationLow || s.RespirationHigh != preset.RespirationHigh
}

const daysInYear = 365.25

// ages are those, in days, that each factory preset suits. They overlap, as patients do.
var ages = map[string]struct {
	whom        string
	least, most float64
}{
	"newborn": {"a newborn", 0, daysInYear},
	"child":   {"a child", 28, 19 * daysInYear},
	"adult":   {"an adult", 12 * daysInYear, oldest},
	ward:      {"an adult", 12 * daysInYear, oldest},
}

const oldest = 120 * daysInYear

// baseOf names the factory preset whose ages a preset has. There is none for a hospital's
// that names no base and sets the pulse limits, since it may be for any age.
func (u *Unit) baseOf(preset string) string {
	own, isOwn := u.config.Presets[preset]
	switch {
	case !isOwn:
		return preset
	case own["pulse_low"] != "" && own["pulse_high"] != "":
		return own["base"]
	default:
		return cmp.Or(own["base"], DefaultPreset)
	}
}

// wrongAge says how the date of birth and the preset disagree, if they do.
func (u *Unit) wrongAge(c care) string {
	born, err := time.Parse(time.DateOnly, c.Patient.Born)
	if err != nil {
		return ""
	}
	days := float64(u.wall.Time().Unix()-born.Unix()) / (24 * 60 * 60)
	suits, known := ages[u.baseOf(c.Settings.Preset)]
	switch {
	case days < -1: // it may be tomorrow already in the hospital's time zone
		return "The date of birth is in the future."
	case days > oldest:
		return "The date of birth is more than 120 years ago."
	case known && (max(days, 0) < suits.least || days > suits.most):
		return fmt.Sprintf("The patient is %s old, and the preset %s is for %s.", ageText(max(days, 0)), c.Settings.Preset, suits.whom)
	}
	return ""
}

func ageText(days float64) string {
	switch {
	case days < 1:
		return "less than a day"
	case days < 2:
		return "1 day"
	case days < 61:
		return fmt.Sprintf("%d days", int(days))
	case days < 2*daysInYear:
		return fmt.Sprintf("%d months", int(12*days/daysInYear))
	default:
		return fmt.Sprintf("%d years", int(days/daysInYear))
	}
}

// anotherPerson tells a new identity from a correction. A correction fills in what
// was missing, or mends one thing: a name's spelling, the number or the date of birth.
func anotherPerson(was, next contracts.Patient) bool {
	was.Family, was.Given, next.Family, next.Given = plain(was.Family), plain(was.Given), plain(next.Family), plain(next.Given)
	if was.Family == next.Given && was.Given == next.Family { // each was in the other's field
		next.Family, next.Given = next.Given, next.Family
	}
	replaced := func(was, next string) bool { return was != "" && next != "" && was != next }
	newNumber := replaced(plain(was.ID), plain(next.ID))
	mended := 0
	for _, differs := range []bool{replaced(was.Family, next.Family), replaced(was.Given, next.Given), newNumber, replaced(was.Born, next.Born)} {
		if differs {
			mended++
		}
	}
	return mended > 1 ||
		was.Family != "" && !alike(was.Family, next.Family) ||
		replaced(was.Given, next.Given) && !alike(was.Given, next.Given) ||
		newNumber && was.Family == "" // no name vouches for them
}

func plain(text string) string { return strings.ToLower(strings.Join(strings.Fields(text), " ")) }

// alike says whether two names differ only by one slip of the keys, or by a further name.
func alike(a, b string) bool {
	parts := func(name string) []string {
		return strings.FieldsFunc(name, func(r rune) bool { return r == ' ' || r == '-' })
	}
	x, y, shared := []rune(a), []rune(b), 0
	for ; len(x) > 0 && len(y) > 0 && x[0] == y[0]; shared++ {
		x, y = x[1:], y[1:]
	}
	for ; len(x) > 0 && len(y) > 0 && x[len(x)-1] == y[len(y)-1]; shared++ {
		x, y = x[:len(x)-1], y[:len(y)-1]
	}
	differing := max(len(x), len(y))
	return differing <= 2 && shared > differing || slices.Contains(parts(a), b) || slices.Contains(parts(b), a)
}
