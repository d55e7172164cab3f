package alarms_test

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"plethora/alarms"
	"plethora/contracts"
)

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// rig is a unit with the world around it: clocks, services, a store and a log.
type rig struct {
	t      failer
	config alarms.Config
	unit   *alarms.Unit
	now    alarms.Now
	// second counts through restarts.
	second   int64
	runs     int
	commands int
	log      []contracts.Event
	// The store is written as the service does it: only when the version rises.
	stored   []byte
	storedAt time.Duration
	version  uint64
	// contacts are the nurses whom each service says that it can reach.
	contacts map[string][]contracts.Contact
	// site takes the place of that store if a keeper runs the unit.
	*site
}

var services = []string{"acquisition", "filtering", "recorder", "interop", "station"}

func newRig(t failer, name string, beds ...alarms.Bed) *rig { return newRigAt(t, nil, name, beds...) }

func newRigAt(t failer, site *site, name string, beds ...alarms.Bed) *rig {
	r := &rig{t: t, site: site, now: alarms.Now{Wall: contracts.TimeOf(time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC))}}
	r.config = alarms.Config{
		Name: name, Beds: beds, Services: services,
		Presets: map[string]alarms.Preset{"lung-disease": {"spo2_low": "84"}},
	}
	if site != nil {
		r.startKeeper()
	} else {
		r.boot()
	}
	r.unit.Tick(r.now)
	r.keep()
	return r
}

func (r *rig) boot() {
	r.t.Helper()
	r.runs++
	r.config.Run = fmt.Sprintf("%s%d-", r.config.Name, r.runs)
	var err error
	if r.unit, err = alarms.New(r.config); err != nil {
		r.t.Fatalf("%v", err)
	}
	r.now.Elapsed, r.version = 0, 0
}

func (r *rig) keep() {
	r.t.Helper()
	if r.site != nil {
		r.work()
	}
	r.log = append(r.log, r.unit.Events()...)
	if r.site != nil || r.unit.Version() == r.version {
		return
	}
	var err error
	if r.stored, err = r.unit.Save(r.now); err != nil {
		r.t.Fatalf("%v", err)
	}
	r.version, r.storedAt = r.unit.Version(), r.now.Elapsed
}

// cut kills the unit without warning, and starts it again after off.
func (r *rig) cut(off time.Duration) {
	r.t.Helper()
	defer r.keep()
	r.now.Wall = r.now.Wall.Add(off)
	if r.site != nil {
		r.startKeeper()
		return
	}
	ran := r.now.Elapsed - r.storedAt
	r.boot()
	if err := r.unit.Restore(r.now, r.stored, ran, off); err != nil {
		r.t.Fatalf("%v", err)
	}
}

// moment is what the world sends in one second.
type moment struct {
	vitals map[string]contracts.Vitals // by bed
	age    time.Duration
	dead   []string
	faults []contracts.Fault
	// stay, if given, is stamped on the readings in place of the bed's own.
	stay *string
}

func (r *rig) pass(m moment) {
	r.second++
	r.wait(time.Second)
	for _, service := range services {
		if !slices.Contains(m.dead, service) {
			r.unit.Health(r.now, &contracts.Health{Service: service, Units: []string{r.config.Name}, Faults: m.faults, Contacts: r.contacts[service]})
		}
	}
	for _, s := range r.unit.Statuses(r.now) {
		if v, ok := m.vitals[s.Bed]; ok {
			if m.stay != nil {
				s.Stay = *m.stay
			}
			r.unit.Reading(r.now, reading(s.Bed, s.Stay, r.second, v), m.age)
		}
	}
	r.unit.Tick(r.now)
	r.keep()
}

var device = &contracts.Device{Probe: &contracts.Profile{SiteHours: 4}}

func reading(bed, stay string, second int64, v contracts.Vitals) *contracts.Reading {
	v.Second = second
	return &contracts.Reading{
		Stamp:  contracts.Stamp{Bed: bed, Stay: stay, Index: second, Count: 1, Rate: 1, Device: device},
		Vitals: []contracts.Vitals{v},
	}
}

func good(spo2, pulse float64) contracts.Vitals {
	return contracts.Vitals{SpO2: contracts.Measure{Value: spo2, Quality: contracts.Good}, Pulse: contracts.Measure{Value: pulse, Quality: contracts.Good}}
}

// show gives one bed the same vitals for some seconds.
func (r *rig) show(bed string, v contracts.Vitals, seconds int) {
	for range seconds {
		r.pass(moment{vitals: map[string]contracts.Vitals{bed: v}})
	}
}

// sign gives a command its id and operator.
func (r *rig) sign(c contracts.Command) *contracts.Command {
	r.commands++
	if c.ID == "" {
		c.ID = fmt.Sprintf("%s-command-%d", r.config.Name, r.commands)
	}
	c.By = cmp.Or(c.By, "nurse")
	return &c
}

func (r *rig) do(c contracts.Command) contracts.Reply {
	defer r.keep()
	if r.site != nil {
		return r.submit(r.sign(c))
	}
	return r.unit.Command(r.now, r.sign(c))
}

func (r *rig) must(c contracts.Command) contracts.Status {
	r.t.Helper()
	reply := r.do(c)
	if reply.Refusal != nil {
		r.t.Fatalf("%s was refused: %v", c.Action, reply.Refusal)
	}
	return *reply.Status
}

func (r *rig) status(bed string) contracts.Status {
	all := r.unit.Statuses(r.now)
	return all[slices.IndexFunc(all, func(s contracts.Status) bool { return s.Bed == bed })]
}
