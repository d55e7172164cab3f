package station

import (
	"fmt"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

func shown(b bedView) string {
	text := func(v *float64) string {
		if v == nil {
			return "-"
		}
		return fmt.Sprint(*v)
	}
	return fmt.Sprintf("%s %s current=%t inadequate=%t %s", text(b.SpO2), text(b.PulseRate), b.Current, b.Inadequate, b.Reason)
}

const (
	normal = "97 72 current=true inadequate=false "
	blank  = "- - current=false inadequate=true no_data"
)

func vitals(v contracts.Vitals) func(*contracts.Reading) {
	return func(r *contracts.Reading) { r.Vitals[0] = v }
}

// Time in these tests is synctest's: a sleep takes none.
func TestWhatMayBeShown(t *testing.T) {
	held := func(value float64, age int) contracts.Measure {
		return contracts.Measure{Value: value, Quality: contracts.Questionable, Age: age}
	}
	notCurrent := func(s *contracts.Status) { s.Current = false }
	newStay := func(s *contracts.Status) { s.Stay = "next" }
	for name, c := range map[string]struct {
		story func(*rig)
		want  string
	}{
		"a fresh reading":            {func(r *rig) { r.read(0) }, normal},
		"nothing yet":                {func(*rig) {}, blank},
		"a short silence":            {func(r *rig) { r.read(0); time.Sleep(timing.ValuesStale); r.tell() }, normal},
		"readings stop":              {func(r *rig) { r.read(0); time.Sleep(timing.ValuesStale + time.Millisecond); r.tell() }, blank},
		"old on arrival":             {func(r *rig) { r.read(0); r.read(time.Minute) }, blank},
		"age on the way counts":      {func(r *rig) { r.read(3 * time.Second); time.Sleep(2 * time.Second) }, blank},
		"a clock ahead buys no time": {func(r *rig) { r.read(-time.Hour); time.Sleep(5 * time.Second); r.tell() }, blank},
		"a repeat renews nothing": {func(r *rig) {
			first := r.read(0)
			time.Sleep(3 * time.Second)
			r.Readings(messageOf("ICU", first), 0)
			time.Sleep(2 * time.Second)
		}, blank},
		"a wave alone renews nothing": {func(r *rig) {
			r.read(0)
			time.Sleep(5 * time.Second)
			r.read(0, func(r *contracts.Reading) { r.Vitals = nil })
		}, blank},
		"the last patient's values": {func(r *rig) { r.read(0); r.tell(newStay); r.read(0) }, blank},
		"nor under the next one's first wave": {func(r *rig) {
			r.read(0)
			r.tell(newStay)
			r.read(0, func(r *contracts.Reading) { r.Stay, r.Vitals = "next", nil })
		}, blank},
		"the next patient's values": {func(r *rig) { r.tell(newStay); r.read(0, func(r *contracts.Reading) { r.Stay = "next" }) }, normal},
		"standby": {
			func(r *rig) { r.tell(func(s *contracts.Status) { s.Standby = true }); r.read(0) },
			"- - current=false inadequate=false standby",
		},
		"a held value is in doubt": {
			func(r *rig) {
				r.read(0, vitals(contracts.Vitals{SpO2: held(95, 6), Pulse: good(72), Reason: contracts.ReasonMotion}))
			},
			"95 72 current=true inadequate=true motion",
		},
		"held for too long": {
			func(r *rig) { r.read(0, vitals(contracts.Vitals{SpO2: held(95, 31), Pulse: held(72, 31)})) },
			"- - current=false inadequate=true not_current",
		},
		"not current, with a good pulse": {
			func(r *rig) {
				r.tell(notCurrent)
				r.read(0, vitals(contracts.Vitals{SpO2: held(95, 0), Pulse: good(72)}))
			},
			"- 72 current=false inadequate=true not_current",
		},
		"probe off": {
			func(r *rig) { r.read(0, vitals(contracts.Vitals{Reason: contracts.ReasonProbeOff})) },
			"- - current=false inadequate=true probe_off",
		},
		"a source without SpO2": {
			func(r *rig) { r.read(0, vitals(contracts.Vitals{Pulse: good(72), PulseOnly: true})) },
			"- 72 current=true inadequate=false ",
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := newRig(t)
				r.tell()
				c.story(r)
				if got := shown(r.bedOne()); got != c.want {
					t.Errorf("got %q, want %q", got, c.want)
				}
			})
		})
	}
}

func TestNoValueBeforeTheStayIsKnown(t *testing.T) {
	r := newRig(t)
	r.read(0)
	if shown(r.bedOne()) != blank {
		t.Errorf("got %q", shown(r.bedOne()))
	}
}

func TestLateBedsAreMarked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.tell()
		for _, age := range []time.Duration{2 * time.Second, 0} {
			r.read(age)
			if r.bedOne().Late != (age > 0) || shown(r.bedOne()) != normal {
				t.Errorf("at an age of %v: %+v", age, r.bedOne().values)
			}
		}
	})
}

func conditions(alarms []alarmView) (names []string) {
	for _, a := range alarms {
		names = append(names, fmt.Sprintf("%s %s audible=%t", a.Condition, a.Priority, a.Audible))
	}
	return names
}

func TestASilentAlarmServiceIsAnAlarm(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const lost = "unit_lost high audible=true"
		r := newRig(t)
		r.want(200, `"alarms":[]`, "GET /api/v1/beds", "")
		r.tell(func(s *contracts.Status) {
			s.PauseLeft = 100
			s.Alarms = []contracts.Alarm{{Condition: contracts.SpO2Low, Priority: contracts.Medium}, {Condition: contracts.SiteTimeExceeded, Priority: contracts.Low}}
		})
		time.Sleep(timing.UnitLost)
		if b := r.bedOne(); b.Lost || b.PauseLeft != 95 {
			t.Errorf("within the limit: %+v", b.alarmState)
		}
		time.Sleep(time.Second)
		r.Statuses(messageOf("ICU", status("1")), time.Minute) // a replay revives nothing
		r.read(0)
		beds := get[[]bedView](r, "/api/v1/beds")
		for i, want := range [][]string{{lost, "spo2_low medium audible=false"}, {lost}, {lost}} {
			if got := conditions(beds[i].Alarms); !slices.Equal(got, want) || beds[i].PauseLeft != 0 {
				t.Errorf("%s/%s has %q, want %q and no pause", beds[i].Unit, beds[i].Bed, got, want)
			}
		}
		if got := shown(beds[0]); got != normal {
			t.Errorf("values that still arrive: %q", got)
		}
		if u := get[unitView](r, "/api/v1/units/ICU"); !slices.Equal(conditions(u.Alarms), []string{lost}) || len(u.BedAlarms) != 1 {
			t.Errorf("one cause should give the unit one alarm: %+v", u)
		}
		r.tell()
		if len(r.bedOne().Alarms) != 0 {
			t.Errorf("after recovery: %+v", r.bedOne().Alarms)
		}
	})
}

func TestBedsOnWhichStationAndAlarmServiceDisagree(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		time.Sleep(2 * timing.UnitLost)
		extra := status("3")
		extra.Alarms = []contracts.Alarm{{Condition: contracts.PulseLost, Priority: contracts.High}}
		r.Statuses(messageOf("ICU", status("1"), extra), 0)
		var got []string
		for _, a := range get[unitView](r, "/api/v1/units/ICU").BedAlarms {
			got = append(got, a.Bed+" "+string(a.Condition))
		}
		if want := []string{"3 pulse_lost", "2 unit_lost"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestWatchingLastsOnlyWhileItIsConfirmed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.want(204, "", "POST /api/v1/watching?unit=ICU", "")
		if got := r.Watching(); !slices.Equal(got, []string{"ICU"}) {
			t.Errorf("watching %q", got)
		}
		time.Sleep(timing.WatchLasts)
		if r.Watching() != nil {
			t.Errorf("still watching %q", r.Watching())
		}
	})
}

func withDevice(validated bool) func(*contracts.Reading) {
	return func(r *contracts.Reading) {
		r.Device = &contracts.Device{
			Driver: "afe4490", Manufacturer: "Acme", Model: "M", Serial: "17", Hardware: "B", Firmware: "2.1",
			NextMaintenance: "2000-06-01", ProbeExpires: time.Now().AddDate(0, 0, 9).Format(time.DateOnly),
			Probe: &contracts.Profile{
				Name: "finger", Description: "clip", Curve: []float64{110, -25}, Population: "adult", Site: "finger", RedNM: 660, InfraredNM: 905,
				SiteHours: 4, Validated: validated, Claims: []contracts.Claim{{Of: "spo2", Arms: 2, Low: 70, High: 100}},
			},
		}
	}
}

func TestAProbeIsValidatedOnlyWhileItIsKnownToBe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.tell()
		r.read(0)
		if !r.bedOne().NotValidated {
			t.Error("an unknown probe passes for validated")
		}
		r.read(0, withDevice(false))
		if b := r.bedOne(); !b.NotValidated || b.Device.Probe.Claims != nil {
			t.Errorf("a claim without a study: %+v", b.Device.Probe)
		}
		r.read(0, withDevice(true))
		r.read(0)
		if b := r.bedOne(); b.NotValidated || len(b.Device.Probe.Claims) != 1 || *b.Device.ProbeDaysLeft != 10 || b.UpdatePeriod != 1 {
			t.Errorf("a validated probe: %+v, %d days", b, *b.Device.ProbeDaysLeft)
		}
		if b := r.bedOne(); b.ProbeExpired || b.MaintenanceOverdue || b.Device.PulseAccuracy.High != 250 {
			t.Errorf("a device that is in date: %+v", b)
		}
		r.read(0, withDevice(true), func(r *contracts.Reading) {
			r.Device.ProbeExpires, r.Device.NextMaintenance = "1999-12-30", "1999-12-30"
		})
		if b := r.bedOne(); !b.ProbeExpired || !b.MaintenanceOverdue {
			t.Errorf("a device that is out of date: %+v", b)
		}
		r.read(0, func(r *contracts.Reading) { r.Epoch++ })
		if !r.bedOne().NotValidated {
			t.Error("a restarted source inherits the last one's probe")
		}
	})
}

func TestAnOximetersAveragingIsSaidToBeItsOwn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.tell()
		r.read(0, withDevice(false))
		if r.bedOne().AveragingOnDevice {
			t.Error("a probe is said to average by itself")
		}
		r.read(0, func(r *contracts.Reading) { r.Device = &contracts.Device{Driver: "nonin", AveragingOnDevice: true} })
		r.read(0, func(r *contracts.Reading) { r.Epoch++ })
		if !r.bedOne().AveragingOnDevice {
			t.Error("an oximeter is said to follow the bed's averaging")
		}
	})
}

// BenchmarkReadings gives the cost of one reading in a unit of 32 beds.
func BenchmarkReadings(b *testing.B) {
	for _, listeners := range []int{0, 1, 20} {
		b.Run(fmt.Sprintf("listeners=%d", listeners), func(b *testing.B) {
			unit := Unit{Name: "ICU"}
			statuses, readings := messageOf[contracts.Status]("ICU"), messageOf[contracts.Reading]("ICU")
			for i := range 32 {
				name := strconv.Itoa(i)
				reading := contracts.Reading{Stamp: stamp(name, 0), Pleth: contracts.Pleth{Wave: slices.Repeat(contracts.Samples{0.12345}, 13), WaveRate: 50}}
				if i%4 == 0 {
					reading.Vitals = []contracts.Vitals{{SpO2: good(97), Pulse: good(72)}}
				}
				unit.Beds, statuses.Items, readings.Items = append(unit.Beds, name), append(statuses.Items, status(name)), append(readings.Items, reading)
			}
			r := newRig(b, func(o *Options) { o.Units = []Unit{unit} })
			r.Statuses(statuses, 0)
			for range listeners {
				r.layout.Load().units[0].join(&stream{queue: make(chan message, 1), end: func() {}}, 0)
			}
			b.ReportAllocs()
			for b.Loop() {
				for i := range readings.Items {
					readings.Items[i].Index += 100
				}
				r.Readings(readings, 0)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*32), "ns/reading")
		})
	}
}
