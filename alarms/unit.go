package alarms

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

const (
	// clockJump is the least step of the wall clock that is logged.
	clockJump = 5 * time.Second
)

// Config describes one unit.
type Config struct {
	Name string
	// Was is the unit's former name, under which a [Load] looks too.
	Was  string
	Beds []Bed
	// Presets are the hospital's own.
	Presets map[string]Preset
	Floors  Floors
	// Services are those whose heartbeats are expected.
	Services []string
	// NonLatching lets every alarm end with its cause: for a recording, where
	// nobody can reset one.
	NonLatching bool
	// Trial marks a unit that only shows the system at work, such as a demonstration.
	// Nobody is asked about it, or its beds, coming and going.
	Trial bool
	// Interim is for a unit that stands in while its saved state is out of
	// reach. It cannot know who is in a bed, so its stays are anonymous, and it
	// refuses to manage them. [Unit.Retire] ends it. A [Keeper] does not use it.
	Interim bool
	// Run begins every id that the unit makes. Where events are kept, no two
	// Units may ever share one.
	Run string
	// Paging is how alarms find a nurse.
	Paging Paging
}

// Bed describes one bed.
type Bed struct {
	Name string
	// Was is the bed's former name, if it has been renamed.
	Was string
	// Preset is what each new patient starts with; empty means [DefaultPreset].
	Preset string
	// Settings and Patient apply to the bed's first stay.
	Settings  map[string]string
	Patient   contracts.Patient
	Simulated bool
}

// Now is the present. Timers use Elapsed alone, which must never go back;
// Wall only labels events.
type Now struct {
	Elapsed time.Duration
	Wall    contracts.Time
}

// Unit holds the alarms, settings and stays of one ward or ambulance.
type Unit struct {
	config  Config
	presets map[string]contracts.Settings
	beds    []*bed
	named   map[string]*bed
	system  system
	paging  paging

	// clock is Elapsed + offset. It runs on across restarts, so the times in a
	// saved state need no conversion.
	clock, offset time.Duration
	wall          contracts.Time
	started       bool
	// readUntil is the time up to which an earlier run has taken the readings.
	// Older ones are not taken again.
	readUntil time.Duration

	bookings bookings

	// removed names the latest beds that have left the configuration.
	removed []string
	// untold are the patients taken over from ambulances that do not know it yet.
	untold []*untold
	// keeper, if there is one, decides how a bed without a stay opens.
	keeper *Keeper

	// recentCommands has the ids of the latest commands carried out, and
	// commandDigests what each of them asked for.
	recentCommands []string
	commandDigests map[string]string
	ids            int64
	version        uint64
	events         []contracts.Event
}

// New returns a unit whose beds are all monitored.
func New(config Config) (*Unit, error) {
	u := &Unit{readUntil: -timing.OldestLive, commandDigests: map[string]string{}}
	u.system.unit, u.paging.unit = u, u
	if err := u.build(config); err != nil {
		return nil, err
	}
	return u, nil
}

// build gives the unit a configuration's beds, none of them open. After an error
// it has changed nothing.
func (u *Unit) build(config Config) error {
	presets, err := Presets(config.Presets)
	if err != nil {
		return err
	}
	var beds []*bed
	named := map[string]*bed{}
	for _, c := range config.Beds {
		b, err := c.build(presets)
		if err != nil {
			return err
		}
		if named[c.Name] != nil {
			return fmt.Errorf("name: two beds are called %q; rename one", c.Name)
		}
		b.unit, b.bed = u, b
		beds, named[c.Name] = append(beds, b), b
	}
	u.config, u.presets, u.beds, u.named = config, presets, beds, named
	return nil
}

// Check says what is wrong with the bed, given all the [Presets].
func (c *Bed) Check(presets map[string]contracts.Settings) error {
	_, err := c.build(presets)
	return err
}

func (c *Bed) build(presets map[string]contracts.Settings) (*bed, error) {
	if err := contracts.CheckName(c.Name); err != nil {
		return nil, fmt.Errorf("name: %w", err)
	}
	if err := c.Patient.Validate(); err != nil {
		return nil, fmt.Errorf("patient: %w", err)
	}
	preset, err := choose(presets, cmp.Or(c.Preset, DefaultPreset))
	if err != nil {
		return nil, fmt.Errorf("preset: %w", err)
	}
	settings, err := preset.With(c.Settings)
	if err != nil {
		return nil, fmt.Errorf("settings: %w", err)
	}
	return &bed{Name: c.Name, Configured: care{c.Patient, settings}, was: c.Was, preset: preset, simulated: c.Simulated}, nil
}

// advance moves the clock to now. The first call opens the beds.
func (u *Unit) advance(now Now) {
	clock := max(u.clock, now.Elapsed+u.offset)
	jump := now.Wall.Sub(u.wall) - (clock - u.clock)
	u.clock, u.wall = clock, now.Wall
	switch {
	case !u.started:
		u.started = true
		u.system.start()
		u.openNewBeds()
	case jump.Abs() >= clockJump:
		format := func(t contracts.Time) string { return t.Time().Format(time.RFC3339) }
		u.system.log(contracts.Event{
			Type: contracts.ClockChanged, Why: fmt.Sprintf("the clock moved by %v; no timer is affected", jump.Round(time.Second)),
			Changes: []contracts.Change{{Key: "clock", Old: format(now.Wall.Add(-jump)), New: format(now.Wall)}},
		})
	}
}

// Reading takes a reading whose last sample was captured age ago.
func (u *Unit) Reading(now Now, r *contracts.Reading, age time.Duration) {
	u.advance(now)
	b := u.named[r.Bed]
	if b == nil {
		return
	}
	defer b.contain()
	if age <= timing.OldestLive {
		b.signal = signalClockOf(&r.Stamp, u.clock-max(age, 0))
	}
	if r.Stay != b.Stay && (b.Joined == "" || r.Stay != b.Joined) {
		return
	}
	u.system.noteAge(age)
	at := u.clock - max(age, 0)
	if age > timing.OldestLive || at < u.readUntil || b.cursor.Advance(&r.Stamp) == contracts.Repeat {
		return
	}
	b.simulated = r.Simulated
	if r.Device != nil {
		b.averagingOnDevice = r.Device.AveragingOnDevice
		b.SiteLimit = r.Device.SiteHours
		if b.SiteLimit == 0 && r.Device.Probe != nil {
			b.SiteLimit = r.Device.Probe.SiteHours
		}
	}
	for i := range r.Vitals {
		b.observe(at, &r.Vitals[i])
		b.review()
	}
}

// Tick lets time pass: it is what turns silence into an alarm.
func (u *Unit) Tick(now Now) {
	u.advance(now)
	u.system.review()
	for _, b := range u.beds {
		b.tick()
	}
	u.paging.review()
}

// Events returns what has happened since the last call.
func (u *Unit) Events() []contracts.Event {
	events := u.events
	u.events = nil
	return events
}

// Version rises with every change that should be shown at once, and saved.
func (u *Unit) Version() uint64 { return u.version }

// Statuses returns the status of the unit itself, and then of each bed.
func (u *Unit) Statuses(now Now) []contracts.Status {
	u.advance(now)
	all := make([]contracts.Status, 1, 1+len(u.beds))
	all[0] = u.system.status()
	all[0].Vacant = !slices.ContainsFunc(u.beds, (*bed).mayHavePatient)
	for _, b := range u.beds {
		all = append(all, b.status())
	}
	return all
}

// Conditions lists what is wrong at a bed now, most urgent first. Unlike the
// bed's alarms, it leaves out what is only latched, and it has SpO2 low beside
// SpO2 very low, whose one alarm stands for both.
func (u *Unit) Conditions(bed string) []contracts.Condition {
	b := u.named[bed]
	if b == nil {
		return nil
	}
	var present []contracts.Condition
	for _, a := range b.panel.status().Alarms {
		if !a.Latched {
			present = append(present, a.Condition)
		}
	}
	if i := slices.Index(present, contracts.SpO2VeryLow); i >= 0 {
		present = slices.Insert(present, i+1, contracts.SpO2Low)
	}
	return present
}

// Retire ends the stays and alarms of an interim unit.
func (u *Unit) Retire(now Now) {
	u.advance(now)
	const why = "monitoring without the saved state has ended"
	u.system.endAll("", why)
	for _, b := range u.beds {
		b.closeStay("", contracts.Event{Type: contracts.Discharged, Why: why})
	}
}

func (u *Unit) newID() string {
	u.ids++
	return u.config.Run + strconv.FormatInt(u.ids, 10)
}

func seconds(n int) time.Duration { return time.Duration(n) * time.Second }
