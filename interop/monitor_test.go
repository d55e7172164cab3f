package interop

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"plethora/contracts"
	"plethora/internal/probe"
)

var oximeter = contracts.Device{
	Driver: "afe4490", Manufacturer: "Acme & Co", Model: "OX-1", Serial: "S123", Hardware: "rev B", Firmware: "4.5",
	NextMaintenance: "2031-01-02", ProbeExpires: "2030-09-30",
	Probe: &contracts.Profile{Name: "clip", Population: "adult", Site: "finger", Validated: true, Claims: []contracts.Claim{
		{Of: "spo2", Arms: 2.1, Low: 70, High: 100}, {Of: "spo2_motion", Arms: 3.2, Low: 70, High: 100},
		{Of: "spo2_low_perfusion", Arms: 2.5, Low: 70, High: 100}, {Of: "pulse_rate", Arms: 3, Low: 25, High: 240},
	}},
}

// inBoth runs a test with a receiver of readings for each protocol. It reads a
// message as a list of "code=value".
func inBoth(t *testing.T, test func(t *testing.T, b *bench, read func(hl7) []string)) {
	t.Run("HL7", func(t *testing.T) {
		test(t, newBench(t, Config{Receivers: []Receiver{{Name: "ehr", HL7: "127.0.0.1:1", Send: []string{"readings"}}}}), itemsOfHL7)
	})
	t.Run("FHIR", func(t *testing.T) {
		test(t, newBench(t, Config{Receivers: []Receiver{{Name: "ehr", FHIR: "http://127.0.0.1:1"}}}), itemsOfFHIR)
	})
}

func itemsOfHL7(m hl7) (items []string) {
	for segment := range strings.SplitSeq(string(m), "\r") {
		if f := strings.Split(segment, "|"); f[0] == "OBX" {
			code, _, _ := strings.Cut(f[3], "^")
			value, _, _ := strings.Cut(f[5], "^")
			for repetition := range strings.SplitSeq(value, "~") {
				items = append(items, code+"="+strings.ReplaceAll(repetition, `\T\`, "&"))
			}
		} else if f[0] == "NTE" {
			items = append(items, "note="+f[3])
		}
	}
	return items
}

func itemsOfFHIR(m hl7) (items []string) {
	type coded struct {
		Code, ValueCodeableConcept codeable
		ValueString                string
		ValueQuantity              struct{ Value json.Number }
	}
	var bundle struct {
		Entry []struct {
			Resource struct {
				coded
				Component                               []coded
				Note                                    []struct{ Text string }
				Manufacturer, ModelNumber, SerialNumber string
				Version                                 []struct {
					Type  codeable
					Value string
				}
			}
		}
	}
	if err := json.Unmarshal([]byte(m), &bundle); err != nil {
		return []string{err.Error()}
	}
	for _, e := range bundle.Entry {
		r := e.Resource
		items = append(items, "531970="+r.Manufacturer, "531969="+r.ModelNumber, "531972="+r.SerialNumber)
		for _, v := range r.Version {
			items = append(items, v.Type.String()+"="+v.Value)
		}
		for _, n := range r.Note {
			items = append(items, "note="+n.Text)
		}
		for _, c := range append(r.Component, r.coded) {
			event, _, _ := strings.Cut(c.ValueCodeableConcept.String(), " ")
			for _, code := range c.Code.Coding {
				items = append(items, code.Code+"="+c.ValueString+string(c.ValueQuantity.Value)+event)
			}
		}
	}
	return items
}

func expectItems(t *testing.T, what string, got []string, want ...string) {
	t.Helper()
	for _, item := range want {
		if item, absent := strings.CutPrefix(item, "no "); slices.Contains(got, item) == absent {
			t.Errorf("%s: %s should be absent: %v; the message has %q", what, item, absent, got)
		}
	}
}

func TestReportsCarryAnnexHH(t *testing.T) {
	inBoth(t, func(t *testing.T, b *bench, read func(hl7) []string) {
		b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
		low := lowAlarm("a", contracts.High)
		low.Acknowledged = true
		b.event(alarmEvent(contracts.AlarmStarted, 0, low))
		b.event(contracts.Event{Type: contracts.PauseStarted, At: at(1), Bed: "1", Stay: "s1"})
		b.event(contracts.Event{Type: contracts.AlarmStarted, At: at(2), Alarm: &contracts.Alarm{ID: "b", Condition: contracts.BatteryLow, Priority: contracts.Medium}})
		b.play("1", "s1", 0, 60)
		v := healthy(60)
		v.Signal, v.Pulse.Quality, v.Reason = 71, contracts.Questionable, contracts.ReasonMotion
		r := reading("1", "s1", v)
		r.Device = &oximeter
		b.give(r)
		b.give(reading("1", "s1", contracts.Vitals{Second: 220, Reason: contracts.ReasonProbeOff}))
		all := b.drain(readingQueue)
		report := read(all[len(all)-2])
		for item, want := range map[string][]string{
			"HH.101 SpO2 and pulse rate": {"150456=96", "149530=74"},
			"HH.101 signal inadequacy":   {"note=questionable: motion"},
			"HH.101 signal quality":      {"160324=71", "150488=2.35"},
			"HH.102 identity":            {"531970=Acme & Co", "531969=OX-1", "531972=S123"},
			"HH.102 versions":            {"531975=Plethora 1.2.3", "531976=4.5"},
			"HH.103 averaging time":      {"averaging-time=8"},
			"HH.103 data update period":  {"data-update-period=1", "not-current-after=30"},
			"HH.103 limits":              {"spo2-low-limit=90", "spo2-very-low-limit=80", "spo2-high-limit=100", "pulse-low-limit=50", "pulse-high-limit=120"},
			"HH.103 inactivation":        {"68483=audio-paused", "68483=alert-acknowledged"},
			"HH.103 alarms":              {"196616=196670", "196616=196802", "68482=active"},
			"HH.104 probe":               {"probe-type=clip", "probe-population=adult", "probe-site=finger", "531974=rev B"},
			"HH.105 accuracy":            {"spo2-accuracy=2.1", "spo2-range-low=70", "spo2-range-high=100", "spo2-motion-accuracy=3.2", "spo2-low-perfusion-accuracy=2.5"},
			"HH.105 pulse rate":          {"pulse-rate-accuracy=3", "pulse-rate-range-low=25", "pulse-rate-range-high=240"},
			"HH.105 pulse rate, against the simulator": {
				"pulse-rate-simulator-accuracy=2", "pulse-rate-simulator-range-low=25", "pulse-rate-simulator-range-high=250",
				"pulse-rate-simulator-reference=" + probe.PulseReference,
			},
			"HH.106 probe life and service": {"probe-expires=2030-09-30", "next-maintenance=2031-01-02"},
		} {
			expectItems(t, item, report, want...)
		}
		expectItems(t, "HH.101 not current", read(all[len(all)-1]), "note=not current: probe_off", "531972=S123")
	})
}

func TestWhatIsNotKnownIsNotClaimed(t *testing.T) {
	inBoth(t, func(t *testing.T, b *bench, read func(hl7) []string) {
		b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
		unvalidated := *oximeter.Probe
		unvalidated.Validated = false
		for minute, d := range []contracts.Device{{AveragingOnDevice: true}, {Probe: &unvalidated}} {
			r := reading("1", "s1", healthy(60*minute))
			r.Device, r.Averaging = &d, 16
			b.give(r)
		}
		all := b.drain(readingQueue)
		expectItems(t, "a finished oximeter", read(all[0]), "averaging-time=set on the device", "no averaging-time=16", "no pulse-rate-simulator-accuracy=2")
		expectItems(t, "a profile without a study", read(all[1]), "averaging-time=16", "no spo2-accuracy=2.1", "pulse-rate-simulator-accuracy=2")
	})
}

func TestChangesAreAnnouncedAtOnceAndLateReportsKeepTheirOwnState(t *testing.T) {
	inBoth(t, func(t *testing.T, b *bench, read func(hl7) []string) {
		b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
		changed := settings
		changed.SpO2Low, changed.Averaging = 88, 4
		for range 2 { // the repeat changes nothing
			b.event(contracts.Event{ID: "x", Type: contracts.SettingsChanged, At: at(10), Bed: "1", Stay: "s1", Patient: ada, Settings: &changed})
			b.event(alarmEvent(contracts.AlarmStarted, 50, lowAlarm("a", contracts.High)))
			b.event(alarmEvent(contracts.AlarmEnded, 70, lowAlarm("a", contracts.High)))
		}
		b.play("1", "s1", 0, 121)
		all := b.drain(readingQueue)
		const alarm = "196616=196670"
		want := [][]string{
			{"spo2-low-limit=88", "averaging-time=4", "no 150456=96", "no pulse-rate-simulator-accuracy=2"}, {alarm}, {"no " + alarm, "68483=enabled"},
			{"150456=96", "spo2-low-limit=90", "no " + alarm}, {"150456=96", "spo2-low-limit=88", alarm}, {"150456=96", "no " + alarm},
		}
		if len(all) != len(want) {
			t.Fatalf("%d messages, want %d", len(all), len(want))
		}
		for i := range want {
			expectItems(t, fmt.Sprint("message ", i), read(all[i]), want[i]...)
		}
	})
}

func TestAlarmsCarryTheSettingsAndAreNotAnnouncedTwice(t *testing.T) {
	b := newBench(t, Config{})
	b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
	b.raise("a")
	expectItems(t, "the alarm", itemsOfHL7(b.drain(alarmQueue)[0]), "averaging-time=8", "pulse-high-limit=120", "531975=Plethora 1.2.3")
	expect(t, b.drain(readingQueue))
}
