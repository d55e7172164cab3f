package interop

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"plethora/contracts"
	"plethora/internal/probe"
)

// maxAlarmHistory bounds the changes of a bed's alarms that a late report can
// look back on.
const maxAlarmHistory = 32

// monitor is what Annex HH of ISO 80601-2-61 asks a link to say besides the
// values. What is not known is left empty, and is not sent.
type monitor struct {
	// Software is Plethora's version.
	Software string            `json:"software,omitempty"`
	Device   *contracts.Device `json:"device,omitempty"`
	Clock    clockState        `json:"clock,omitzero"`
	// These three are in seconds.
	Averaging       int `json:"averaging,omitempty"`
	NotCurrentAfter int `json:"not_current_after,omitempty"`
	UpdatePeriod    int `json:"update_period,omitempty"`
	// The rest is a report's, as it was at the time At. Signal is its quality, from 1 to 100.
	At           contracts.Time `json:"at,omitempty"`
	Signal       int            `json:"signal,omitempty"`
	Inactivation string         `json:"inactivation,omitempty"`
	Alarms       []activeAlarm  `json:"alarms,omitempty"`
}

// activeAlarm is an alarm as a report lists it.
type activeAlarm struct {
	Condition    contracts.Condition `json:"condition"`
	Priority     contracts.Priority  `json:"priority"`
	Text         string              `json:"text"`
	State        string              `json:"state"`
	Inactivation string              `json:"inactivation"`
	Stay         string              `json:"stay,omitempty"`
}

// alarmState is a bed's alarms from one moment on.
type alarmState struct {
	Since  contracts.Time `json:"since"`
	Paused bool           `json:"paused,omitempty"`
	Active []activeAlarm  `json:"active,omitempty"`
}

// noteAlarms enters the bed's present alarms in its history.
func (b *bedState) noteAlarms(at contracts.Time) {
	state := alarmState{Since: at, Paused: b.Paused}
	for _, open := range b.Alarms {
		n := &open.Notice
		state.Active = append(state.Active, activeAlarm{n.Condition, n.Priority, n.text(), n.state(), n.inactivation(), open.Stay})
	}
	earlier := slices.DeleteFunc(b.AlarmHistory, func(s alarmState) bool { return s.Since >= at })
	b.AlarmHistory = append(earlier[max(len(earlier)+1-maxAlarmHistory, 0):], state)
}

// alarmsAt returns the state at time t, unless the history does not reach back so far.
func (b *bedState) alarmsAt(t contracts.Time) (state alarmState, known bool) {
	for _, s := range slices.Backward(b.AlarmHistory) {
		if s.Since <= t {
			return s, true
		}
	}
	return alarmState{}, len(b.AlarmHistory) < maxAlarmHistory
}

// listAlarms adds to a report the alarms of its stay and its unit at time t.
func (b *bed) listAlarms(m *message, t contracts.Time, standby bool) {
	m.Monitor.At = t
	bedside, known := b.alarmsAt(t)
	shared, sharedKnown := b.unit.bed("").alarmsAt(t)
	if !known || !sharedKnown {
		return
	}
	switch {
	case standby:
		m.Monitor.Inactivation = "alarm-off"
	case bedside.Paused:
		m.Monitor.Inactivation = "audio-paused"
	default:
		m.Monitor.Inactivation = "enabled"
	}
	ofStay := slices.DeleteFunc(slices.Clone(bedside.Active), func(a activeAlarm) bool { return a.Stay != m.Stay })
	m.Monitor.Alarms = append(ofStay, shared.Active...)
}

// announce queues a report without values, which says at once that the bed's
// settings or alarms have changed. only, if given, chooses its receivers.
func (g *Gateway) announce(b *bed, occasion string, at contracts.Time, c occupancy, only func(*Receiver) bool) {
	if b.Bed == "" || c.Standby && c.Patient == (contracts.Patient{}) {
		return
	}
	m := b.message(digest(g.config.Facility, "change", b.Unit, b.Bed, occasion), at, c, b.Simulated)
	m.only = only
	b.listAlarms(m, at, c.Standby)
	g.queue(m)
}

// takesNoAlarms chooses the receivers that learn of alarms from reports alone.
func takesNoAlarms(r *Receiver) bool { return !r.takes(alarmQueue) }

// described returns the part of a device's description that is sent.
func described(d contracts.Device) *contracts.Device {
	d.SiteHours = 0
	if p := d.Probe; p != nil {
		d.Probe = &contracts.Profile{Name: p.Name, Population: p.Population, Site: p.Site}
		if p.Validated {
			d.Probe.Claims = slices.DeleteFunc(slices.Clone(p.Claims), func(c contracts.Claim) bool { return !finite(c.Arms, c.Low, c.High) })
		}
	}
	return &d
}

// fact is one item of the annex's tables. It is a number if it has a unit, in UCUM.
type fact struct {
	term        term
	value, unit string
	// place numbers it in the device's tree, whichever others are known.
	place int
}

// facts collects those that are known.
type facts struct {
	known []fact
	place int
}

func (all *facts) add(t term, value, unit string) {
	all.place++
	if fhirText(value) != "" {
		all.known = append(all.known, fact{t, value, unit, all.place})
	}
}

func (all *facts) text(t term, value string) { all.add(t, value, "") }

// number takes 0 for a number that is not known.
func (all *facts) number(t term, value float64, unit string) {
	text := ""
	if value != 0 {
		text = strconv.FormatFloat(value, 'f', -1, 64)
	}
	all.add(t, text, unit)
}

func (all *facts) claim(of string, c contracts.Claim, unit string) {
	all.number(own(of+"-accuracy"), c.Arms, unit)
	all.number(own(of+"-range-low"), c.Low, unit)
	all.number(own(of+"-range-high"), c.High, unit)
}

// identity is table HH.102, with the hardware version of HH.104.
func (m *monitor) identity() []fact {
	var all facts
	d := cmp.Or(m.Device, &contracts.Device{})
	all.text(mdcManufacturer, d.Manufacturer)
	all.text(mdcModel, d.Model)
	all.text(mdcSerial, d.Serial)
	all.text(mdcHardware, d.Hardware)
	all.text(mdcFirmware, d.Firmware)
	all.text(mdcSoftware, strings.TrimSpace("Plethora "+m.Software))
	return all.known
}

// settings is the signal's quality of table HH.101, tables HH.103 to HH.106, and the clock.
func (m *message) settings() []fact {
	all, o := facts{place: 100}, m.Monitor
	d := cmp.Or(o.Device, &contracts.Device{})
	p := cmp.Or(d.Probe, &contracts.Profile{})
	all.number(mdcSignalQuality, float64(o.Signal), "%")
	if d.AveragingOnDevice {
		all.text(own("averaging-time"), "set on the device")
	} else {
		all.number(own("averaging-time"), float64(o.Averaging), "s")
	}
	all.number(own("data-update-period"), float64(o.UpdatePeriod), "s")
	all.number(own("not-current-after"), float64(o.NotCurrentAfter), "s")
	all.number(own("spo2-low-limit"), float64(m.Limits.SpO2[0]), "%")
	all.number(own("spo2-very-low-limit"), float64(m.Limits.SpO2VeryLow), "%")
	all.number(own("spo2-high-limit"), float64(m.Limits.SpO2[1]), "%")
	all.number(own("pulse-low-limit"), float64(m.Limits.Pulse[0]), "/min")
	all.number(own("pulse-high-limit"), float64(m.Limits.Pulse[1]), "/min")
	all.text(mdcInactivation, o.Inactivation)
	all.text(own("source-type"), d.Driver)
	all.text(own("probe-type"), p.Name)
	all.text(own("probe-population"), p.Population)
	all.text(own("probe-site"), p.Site)
	all.text(own("probe-expires"), d.ProbeExpires)
	all.text(own("next-maintenance"), d.NextMaintenance)
	for _, c := range p.Claims {
		of, unit := strings.ReplaceAll(c.Of, "_", "-"), "%"
		if c.Of == "pulse_rate" {
			unit = "/min"
		}
		all.claim(of, c, unit)
	}
	all.place = 500 // beyond any claim
	for i, q := range contracts.Quantities {
		if of := metricOf(i); of > perfusion {
			low, high := m.Limits.of(of)
			all.number(own(q.Prefix+"-low-limit"), float64(low), q.Unit)
			all.number(own(q.Prefix+"-high-limit"), float64(high), q.Unit)
		}
	}
	all.place = 600
	o.Clock.describe(&all)
	all.place = 700
	if o.Device != nil && !d.AveragingOnDevice {
		// Its codes are its own, so that a receiver cannot take it for a study's.
		all.claim("pulse-rate-simulator", probe.PulseClaim, "/min")
		all.text(own("pulse-rate-simulator-reference"), probe.PulseReference)
	}
	return all.known
}
