package station

import (
	"cmp"
	"math"
	"slices"
	"time"

	"plethora/contracts"
	"plethora/internal/hostclock"
	"plethora/internal/probe"
	"plethora/internal/timing"
)

// Why a bed has no values, beside the reasons that come with a reading.
const (
	reasonStandby    contracts.Reason = "standby"
	reasonNoData     contracts.Reason = "no_data"
	reasonNotCurrent contracts.Reason = "not_current"
)

// values are a bed's numbers, as far as they may be shown.
type values struct {
	SpO2           *float64 `json:"spo2"`
	PulseRate      *float64 `json:"pulse_rate"`
	PerfusionIndex *float64 `json:"perfusion_index"`
	SpO2Quality    string   `json:"spo2_quality"`
	PulseQuality   string   `json:"pulse_quality"`
	Current        bool     `json:"current"`
	// Inadequate is the signal inadequacy indicator.
	Inadequate   bool             `json:"signal_inadequate"`
	Signal       int              `json:"signal_quality,omitempty"`
	Reason       contracts.Reason `json:"reason,omitempty"`
	Detail       string           `json:"detail,omitempty"`
	SpO2Age      int              `json:"spo2_age,omitempty"`
	PulseAge     int              `json:"pulse_age,omitempty"`
	UpdatePeriod int64            `json:"update_period,omitempty"`
	Measured     contracts.Time   `json:"measured,omitempty"`
	PulseOnly    bool             `json:"pulse_only,omitempty"`
	SpO2Only     bool             `json:"spo2_only,omitempty"`
	Late         bool             `json:"late"`

	RespirationRate    *float64         `json:"respiration_rate"`
	RespirationQuality string           `json:"respiration_quality"`
	RespirationReason  contracts.Reason `json:"respiration_reason,omitempty"`
}

// valueFields are where one quantity stands in [values].
type valueFields struct {
	value   **float64
	quality *string
	age     *int
	reason  *contracts.Reason
}

// fields follows the order of [contracts.Quantities].
func (v *values) fields() [len(contracts.Quantities)]valueFields {
	return [...]valueFields{
		{&v.SpO2, &v.SpO2Quality, &v.SpO2Age, &v.Reason},
		{&v.PulseRate, &v.PulseQuality, &v.PulseAge, &v.Reason},
		{&v.RespirationRate, &v.RespirationQuality, new(int), &v.RespirationReason}, // it is never held
	}
}

func (b *bed) values(now time.Duration) values {
	out := values{Late: b.late && now-b.readAt <= timing.ValuesStale}
	fields := out.fields()
	for _, f := range fields {
		*f.quality = contracts.None.String()
	}
	if b.status.Standby {
		out.Reason = reasonStandby
		return out
	}
	if !b.measured || !b.shows(b.stay) || now-b.measuredAt > timing.ValuesStale {
		out.Reason, out.Inadequate = reasonNoData, true
		return out
	}
	v := &b.vitals
	// A lost alarm service has no verdict; each value's own age still counts.
	current := b.status.Current || b.lost(now)
	monitored := false
	for i, q := range contracts.Quantities {
		m, f := b.shown(*q.Of(v), current), fields[i]
		*f.value, *f.quality, *f.age, *f.reason = number(m), m.Quality.String(), m.Age, *q.Reason(v)
		if q.Essential {
			out.Inadequate = out.Inadequate || m.Quality != contracts.Good && !q.Lacking(v)
			monitored = monitored || m.Quality != contracts.None
		} else if q.Lacking(v) {
			*f.reason = cmp.Or(*f.reason, contracts.ReasonNotMeasured)
		}
	}
	out.Signal, out.Detail, out.PulseOnly, out.SpO2Only = v.Signal, v.Detail, v.PulseOnly, v.SpO2Only
	if out.Inadequate && out.Reason == "" {
		out.Reason = reasonNotCurrent
	}
	if !monitored {
		return out
	}
	out.Current, out.UpdatePeriod, out.Measured = current || !out.Inadequate, b.period, b.captured
	if v.Perfusion > 0 {
		out.PerfusionIndex = new(v.Perfusion)
	}
	return out
}

// shown blanks a value that is too old and, on a bed that is not current, one
// that is in doubt.
func (b *bed) shown(m contracts.Measure, current bool) contracts.Measure {
	if m.Quality == contracts.None || m.Age > cmp.Or(b.status.Settings.NotCurrentAfter, contracts.MaxNotCurrent) || !current && m.Quality != contracts.Good {
		return contracts.Measure{}
	}
	return m
}

func number(m contracts.Measure) *float64 {
	if m.Quality == contracts.None {
		return nil
	}
	return new(m.Value)
}

// alarmView is an alarm with its place in a list, so that a client that merges
// lists need not know the rule.
type alarmView struct {
	contracts.Alarm
	Order  int  `json:"urgency"`
	Notice bool `json:"notice,omitempty"`
	// Quantity names the value of a limit alarm. Latest is that value now, if there is one.
	Quantity       string   `json:"quantity,omitempty"`
	Latest         *float64 `json:"latest,omitempty"`
	LatestDoubtful bool     `json:"latest_doubtful,omitempty"`
	// Offered and AcceptedBy are those of the alarm's [contracts.Page].
	Offered    []string `json:"offered,omitempty"`
	AcceptedBy string   `json:"accepted_by,omitempty"`
}

func (b *bed) viewOfAlarms(alarms []contracts.Alarm, now time.Duration) []alarmView {
	views := make([]alarmView, len(alarms))
	for i := range alarms {
		a := &alarms[i]
		views[i] = alarmView{Alarm: *a, Order: a.Urgency(), Notice: a.Condition.Notice()}
		views[i].Offered, views[i].AcceptedBy = b.nursesOf(a.ID, now)
		if q := a.Condition.Quantity(); q != nil {
			shown := b.values(now)
			f := shown.fields()[slices.Index(contracts.Quantities[:], q)]
			views[i].Quantity, views[i].Latest, views[i].LatestDoubtful = q.Name, *f.value, *f.quality == contracts.Questionable.String()
		}
	}
	return views
}

// alarmState is the alarms of a bed or of a unit itself.
type alarmState struct {
	Alarms    []alarmView `json:"alarms"`
	PauseLeft float64     `json:"pause_left"`
	// Lost means that the alarm service has said nothing of it for too long.
	Lost bool `json:"lost"`
	// Shifts are a unit's. They stay as they last were while it is lost.
	Shifts []contracts.Shift `json:"shifts,omitempty"`
}

func (u *unit) alarmState(b *bed, now time.Duration) alarmState {
	if !b.lost(now) {
		left := max(0, b.status.PauseLeft-(now-b.statusAt).Seconds())
		return alarmState{Alarms: b.viewOfAlarms(b.status.Alarms, now), PauseLeft: math.Round(left*10) / 10, Shifts: b.shifts()}
	}
	since := u.started.Add(b.heardAt + timing.UnitLost)
	alarms := []contracts.Alarm{{
		ID: "lost-" + since.UTC().Format(time.RFC3339), Condition: contracts.UnitLost, Priority: contracts.High,
		Text: "Alarms not working", Why: "The station hears nothing from the alarm service. Check the patients in person.",
		Since: contracts.TimeOf(since), Audible: true,
	}}
	if a := &alarms[0]; u.remote.Load() && u.own.status.Vacant && u.own.lost(now) {
		a.Priority, a.Audible = contracts.Low, false
		a.Text, a.Why = "Out of contact", "It had no patient when it was last heard. Its alarms work aboard, but do not reach this station."
	}
	// The patient's last known alarms stay on show, since nothing says that they have ended.
	for _, a := range b.status.Alarms {
		if a.Condition.Physiological() {
			a.Why, a.Audible, a.SoundsIn = "Last known before the alarm service fell silent.", false, 0
			alarms = append(alarms, a)
		}
	}
	return alarmState{Alarms: b.viewOfAlarms(alarms, now), Lost: true, Shifts: b.shifts()}
}

func (u *unit) ownView(now time.Duration) alarmState { return u.alarmState(&u.own, now) }

// bedView is a bed as the API and the page see it.
type bedView struct {
	Unit string `json:"unit"`
	Bed  string `json:"bed"`
	values
	alarmState
	Revision     int64               `json:"revision"`
	Stay         string              `json:"stay"`
	Patient      contracts.Patient   `json:"patient,omitzero"`
	Admitted     contracts.Time      `json:"admitted,omitempty"`
	LastHeld     *contracts.LastHeld `json:"last_held,omitempty"`
	Proposal     *contracts.Proposal `json:"proposal,omitempty"`
	Standby      bool                `json:"standby"`
	Settings     contracts.Settings  `json:"settings,omitzero"`
	Oxygen       *contracts.Oxygen   `json:"oxygen,omitempty"`
	Target       *contracts.Target   `json:"target,omitempty"`
	CustomLimits bool                `json:"custom_limits,omitempty"`
	// NumbersOnly means that the source sends no waveform.
	NumbersOnly  bool    `json:"numbers_only,omitempty"`
	SiteHours    float64 `json:"site_hours,omitempty"`
	Simulated    bool    `json:"simulated"`
	NotValidated bool    `json:"probe_not_validated"`
	// These two say that a date of the configuration has passed.
	ProbeExpired       bool `json:"probe_expired,omitempty"`
	MaintenanceOverdue bool `json:"maintenance_overdue,omitempty"`
	// AveragingOnDevice means that Settings.Averaging has no effect.
	AveragingOnDevice bool        `json:"averaging_on_device,omitempty"`
	Device            *deviceView `json:"device,omitempty"`

	Pending     []contracts.Condition `json:"pending,omitempty"`
	StandbyLeft float64               `json:"standby_left,omitempty"`
}

func (u *unit) bedView(b *bed, now time.Duration, device bool) bedView {
	s := &b.status
	view := bedView{
		Unit: u.name, Bed: b.name, values: b.values(now), alarmState: u.alarmState(b, now),
		Revision: s.Revision, Stay: s.Stay, Patient: s.Patient, Admitted: s.Admitted, LastHeld: s.LastHeld, Standby: s.Standby,
		Settings: s.Settings, CustomLimits: s.CustomLimits, Oxygen: s.Oxygen, Target: s.Target, SiteHours: s.SiteHours, Simulated: b.simulated,
		NotValidated:      b.device == nil || b.device.Probe != nil && !b.device.Probe.Validated,
		AveragingOnDevice: b.averagingOnDevice,
		NumbersOnly:       !b.hadWave && (b.averagingOnDevice || b.renewed > 0),
	}
	if !view.Lost {
		view.Pending, view.StandbyLeft = s.Pending, math.Ceil(s.StandbyLeft)
		view.Proposal = s.Proposal
	}
	if b.device != nil {
		view.ProbeExpired, view.MaintenanceOverdue = hasPassed(b.device.ProbeExpires), hasPassed(b.device.NextMaintenance)
	}
	if device {
		view.Device = viewOfDevice(b.device)
	}
	return view
}

// hasPassed says whether a date, YYYY-MM-DD, is given and was before today.
func hasPassed(date string) bool { return date != "" && date < time.Now().Format(time.DateOnly) }

func (u *unit) bedViews(now time.Duration, devices bool) []bedView {
	views := make([]bedView, len(u.beds))
	for i, b := range u.beds {
		views[i] = u.bedView(b, now, devices)
	}
	return views
}

// deviceView is a source's identity, configuration, specification and service data.
type deviceView struct {
	contracts.Device
	ProbeDaysLeft *int `json:"probe_days_left,omitempty"`
	// PulseAccuracy is absent where an oximeter computes the rate itself.
	PulseAccuracy *pulseAccuracy `json:"pulse_rate_accuracy,omitempty"`
}

type pulseAccuracy struct {
	contracts.Claim
	Reference string `json:"reference"`
}

var statedPulseAccuracy = pulseAccuracy{probe.PulseClaim, probe.PulseReference}

func viewOfDevice(d *contracts.Device) *deviceView {
	if d == nil {
		return nil
	}
	view := &deviceView{Device: *d}
	if d.Probe != nil && !d.Probe.Validated {
		profile := *d.Probe
		profile.Claims, view.Probe = nil, &profile
	}
	if !d.AveragingOnDevice {
		view.PulseAccuracy = &statedPulseAccuracy
	}
	if last, err := time.ParseInLocation(time.DateOnly, d.ProbeExpires, time.Local); err == nil {
		view.ProbeDaysLeft = new(max(0, int(math.Ceil(time.Until(last).Hours()/24))+1))
	}
	return view
}

// unitView is a unit at a glance.
type unitView struct {
	Unit string `json:"unit"`
	alarmState
	Watched   bool       `json:"watched"`
	Simulated bool       `json:"simulated"`
	Beds      []string   `json:"beds"`
	Standby   []string   `json:"standby"`
	BedAlarms []bedAlarm `json:"bed_alarms"`
	// Free are the beds that can take a transfer.
	Free []string `json:"free"`
	// Remote marks an ambulance, as its hospital sees it.
	Remote bool `json:"remote,omitempty"`
	vehicleView
}

type bedAlarm struct {
	Bed string `json:"bed"`
	alarmView
}

func (u *unit) view(now time.Duration) unitView {
	view := unitView{
		Unit: u.name, alarmState: u.ownView(now), Watched: u.watched(now),
		Beds: make([]string, len(u.beds)), Standby: []string{}, BedAlarms: []bedAlarm{},
		Free: []string{}, Remote: u.remote.Load(), vehicleView: u.vehicle.view(now),
	}
	for i, b := range u.beds {
		view.Beds[i], view.Simulated = b.name, view.Simulated || b.simulated
		if b.status.Standby {
			view.Standby = append(view.Standby, b.name)
		}
		if b.free() && !b.lost(now) {
			view.Free = append(view.Free, b.name)
		}
		for _, a := range u.alarmState(b, now).Alarms {
			if !view.Lost || a.Condition != contracts.UnitLost { // one cause, one alarm
				view.BedAlarms = append(view.BedAlarms, bedAlarm{b.name, a})
			}
		}
	}
	slices.SortStableFunc(view.BedAlarms, func(a, b bedAlarm) int { return b.Order - a.Order })
	return view
}

// systemView is the identity and the clock of the station itself.
type systemView struct {
	Model        string         `json:"model"`
	Software     string         `json:"software_version"`
	Clock        contracts.Time `json:"clock"`
	TimeZone     string         `json:"time_zone"`
	UTCOffset    string         `json:"utc_offset"`
	Synchronised string         `json:"clock_synchronised"`
	LastSet      string         `json:"clock_last_set"`
}

func (s *Station) system() systemView {
	now := time.Now()
	return systemView{
		"Plethora", s.options.Version, contracts.TimeOf(now), now.Format("MST"), now.Format("-07:00"), hostclock.Synchronised(), s.clock.LastSet(),
	}
}
