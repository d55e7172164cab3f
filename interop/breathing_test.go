package interop

import (
	"strings"
	"testing"

	"plethora/contracts"
)

// reportBreathing returns the report of a bed that has a low breathing limit alone.
func reportBreathing(t *testing.T, config Config, m contracts.Measure, reason contracts.Reason) hl7 {
	b, ward := newBench(t, config), settings
	ward.Respiration, ward.RespirationLow = 1, 8
	b.event(contracts.Event{Type: contracts.Admitted, At: at(-5), Bed: "1", Stay: "s1", Patient: ada, Settings: &ward})
	v := healthy(0)
	v.Respiration, v.RespirationReason = m, reason
	b.give(reading("1", "s1", v))
	return b.drain(readingQueue)[0]
}

func TestBreathingRateInHL7(t *testing.T) {
	const row = "OBX|7|NM|151658^MDC_PULS_OXIM_PLETH_RESP_RATE^MDC|1.1.1.4|"
	for reason, c := range map[contracts.Reason]struct {
		measure contracts.Measure
		want    string
	}{
		"":                               {contracts.Measure{Value: 14.4, Quality: contracts.Good}, row + "14|264928^MDC_DIM_RESP_PER_MIN^MDC|>8||||R"},
		contracts.ReasonSlowWaves:        {contracts.Measure{Value: 6, Quality: contracts.Questionable}, "|>8|QUES~L|||R|||20300301120000+0000\rNTE|1||questionable: slow_waves"},
		contracts.ReasonBreathingUnclear: {want: "|>8|NAV|||X|||20300301120000+0000\rNTE|1||missing: breathing_unclear"},
	} {
		m := reportBreathing(t, Config{}, c.measure, reason)
		if !strings.Contains(string(m), c.want) || m.field("respiration-low-limit", 5) != "8" || m.field("150488^", 8) != "" {
			t.Errorf("want %q, its limit, and a good perfusion index in %q", c.want, string(m))
		}
	}
	if m := reportBreathing(t, Config{}, contracts.Measure{}, ""); m.field("151658^", 5) != "absent" {
		t.Errorf("a bed that does not measure it reports %q", string(m))
	}
}

func TestBreathingRateInFHIR(t *testing.T) {
	config := Config{Receivers: []Receiver{{Name: "ehr", FHIR: "http://127.0.0.1:1"}}}
	bundle := string(reportBreathing(t, config, contracts.Measure{Value: 14.4, Quality: contracts.Good}, ""))
	for _, want := range []string{`"code":"9279-1"`, `"code":"151658"`, `StructureDefinition/resprate"`, `"unit":"/min","value":14}`, `"value":8},"text":"alarm limits"`} {
		if !strings.Contains(bundle, want) {
			t.Errorf("no %s in %s", want, bundle)
		}
	}
}

func TestAnAlarmsDoubtfulValueIsFlagged(t *testing.T) {
	for doubtful, want := range map[bool]string{false: "", true: "QUES"} {
		b := newBench(t, Config{})
		b.event(alarmEvent(contracts.AlarmStarted, 0, contracts.Alarm{ID: "a", Condition: contracts.RespirationLow, Priority: contracts.Medium, Value: 6, Doubtful: doubtful, Since: noon}))
		if m := b.drain(alarmQueue)[0]; m.field("151658^", 8) != want || m.field("151658^", 5) != "6" {
			t.Errorf("want the flag %q, got %q", want, string(m))
		}
	}
}

func TestABreathingAlarmIsThePatients(t *testing.T) {
	b := newBench(t, Config{})
	b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
	b.event(alarmEvent(contracts.AlarmStarted, 0, contracts.Alarm{ID: "a", Condition: contracts.RespirationLow, Priority: contracts.Medium, Text: "Resp low", Value: 6, Limit: 8, Since: noon}))
	if m := b.drain(alarmQueue)[0]; m.field("196670^", 8) != "L~PM~SP" || m.field("151658^", 5) != "6" {
		t.Errorf("got %q", string(m))
	}
}
