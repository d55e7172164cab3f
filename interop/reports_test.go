package interop

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"plethora/contracts"
)

func TestReportIsPCD01(t *testing.T) {
	b := newBench(t, Config{Facility: "HOSP", EUI64: "0200000000000001", Receivers: []Receiver{{Name: "ehr", HL7: "127.0.0.1:1", Application: "EHR", PatientAuthority: "MRN"}}})
	b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
	b.now, b.synchronised = at(2).Time, func() string { return "yes" }
	v := healthy(0)
	v.Pulse, v.Reason = contracts.Measure{Value: 131, Quality: contracts.Questionable, Age: 3}, contracts.ReasonMotion
	r := reading("1", "s1", v)
	r.Device = &contracts.Device{Probe: &contracts.Profile{Name: "generic"}}
	b.give(r)
	m := b.drain(readingQueue)[0]
	visit, _, _ := strings.Cut(m.field("PV1|", 19), "^")
	got := strings.NewReplacer(m.id(), "ID", visit, "STAY", m.field("69641^", 18)[:20], "BED", "Plethora^0200000000000001^EUI-64", "US", "\r", "\n").Replace(string(m))
	want := `MSH|^~\&|US|HOSP|EHR||20300301120002+0000||ORU^R01^ORU_R01|ID|P|2.6|||AL|NE||UNICODE UTF-8|||IHE_PCD_001^IHE PCD^1.3.6.1.4.1.19376.1.6.1.1.1^ISO
PID|||P1^^^MRN^PI||Example^Ada^^^^^L||19580214|F
PV1||U|ward^^1^HOSP||||||||||||||||STAY^^^Plethora^VN
OBR|1|ID^US|ID^US|182777000^monitoring of patient^SCT|||20300301120000+0000
OBX|1||69641^MDC_DEV_ANALY_SAT_O2_MDS^MDC|1.0.0.0|||||||X|||||||BED^US
OBX|2||69642^MDC_DEV_ANALY_SAT_O2_VMD^MDC|1.1.0.0|||||||X
OBX|3||69643^MDC_DEV_ANALY_SAT_O2_CHAN^MDC|1.1.1.0|||||||X
OBX|4|NM|150456^MDC_PULS_OXIM_SAT_O2^MDC|1.1.1.1|96|262688^MDC_DIM_PERCENT^MDC|90-100||||R|||20300301120000+0000
NTE|1||not validated: no study backs the probe profile generic
OBX|5|NM|149530^MDC_PULS_OXIM_PULS_RATE^MDC|1.1.1.2|131|264864^MDC_DIM_BEAT_PER_MIN^MDC|50-120|QUES~H|||R|||20300301115957+0000
NTE|1||questionable: motion
OBX|6|NM|150488^MDC_BLD_PERF_INDEX^MDC|1.1.1.3|2.35|262688^MDC_DIM_PERCENT^MDC||QUES|||R|||20300301120000+0000
NTE|1||questionable: motion
OBX|7|ST|531975^MDC_ID_PROD_SPEC_SW^MDC|1.0.0.6|Plethora 1.2.3||||||R
OBX|8|NM|averaging-time^averaging time^99PLE|1.0.0.102|8|s^s^UCUM|||||R
OBX|9|NM|not-current-after^not current after^99PLE|1.0.0.104|30|s^s^UCUM|||||R
OBX|10|NM|spo2-low-limit^spo2 low limit^99PLE|1.0.0.105|90|%^%^UCUM|||||R
OBX|11|NM|spo2-very-low-limit^spo2 very low limit^99PLE|1.0.0.106|80|%^%^UCUM|||||R
OBX|12|NM|spo2-high-limit^spo2 high limit^99PLE|1.0.0.107|100|%^%^UCUM|||||R
OBX|13|NM|pulse-low-limit^pulse low limit^99PLE|1.0.0.108|50|/min^/min^UCUM|||||R
OBX|14|NM|pulse-high-limit^pulse high limit^99PLE|1.0.0.109|120|/min^/min^UCUM|||||R
OBX|15|ST|68483^MDC_ATTR_ALARM_INACTIVATION_STATE^MDC|1.0.0.110|enabled||||||R
OBX|16|ST|probe-type^probe type^99PLE|1.0.0.112|generic||||||R
OBX|17|ST|time-zone^time zone^99PLE|1.0.0.601|UTC||||||R
OBX|18|ST|utc-offset^utc offset^99PLE|1.0.0.602|+00:00||||||R
OBX|19|ST|clock-synchronised^clock synchronised^99PLE|1.0.0.603|yes||||||R
OBX|20|ST|clock-last-set^clock last set^99PLE|1.0.0.604|unknown||||||R
OBX|21|NM|pulse-rate-simulator-accuracy^pulse rate simulator accuracy^99PLE|1.0.0.701|2|/min^/min^UCUM|||||R
OBX|22|NM|pulse-rate-simulator-range-low^pulse rate simulator range low^99PLE|1.0.0.702|25|/min^/min^UCUM|||||R
OBX|23|NM|pulse-rate-simulator-range-high^pulse rate simulator range high^99PLE|1.0.0.703|250|/min^/min^UCUM|||||R
OBX|24|ST|pulse-rate-simulator-reference^pulse rate simulator reference^99PLE|1.0.0.704|Plethora's simulator, at rest; not people||||||R
`
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestValuesAreMarked(t *testing.T) {
	for name, c := range map[string]struct {
		spo2       contracts.Measure
		reason     contracts.Reason
		lastValid  int
		simulated  bool
		want, note string
	}{
		"low":           {spo2: contracts.Measure{Value: 89.4, Quality: contracts.Good}, want: "89 L"},
		"at the limit":  {spo2: contracts.Measure{Value: 89.6, Quality: contracts.Good}, want: "90"},
		"held":          {spo2: contracts.Measure{Value: 95, Quality: contracts.Questionable, Age: 9}, reason: "motion", want: "95 QUES", note: "questionable: motion"},
		"held too long": {spo2: contracts.Measure{Value: 95, Quality: contracts.Questionable, Age: 31}, reason: "motion", want: "NAV", note: "not current: motion"},
		"missing":       {spo2: contracts.Measure{Value: 55}, reason: "searching", lastValid: 59, want: "NAV", note: "missing: searching"},
		"probe off":     {reason: "probe_off", lastValid: 59, want: "INV", note: "invalid: probe_off"},
		"long missing":  {reason: "probe_off", lastValid: 29, want: "NAV", note: "not current: probe_off"},
		"simulated":     {spo2: contracts.Measure{Value: 97, Quality: contracts.Good}, simulated: true, want: "97 DEMO"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, Config{})
			b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
			b.play("1", "s1", 0, c.lastValid+1)
			r := reading("1", "s1", contracts.Vitals{Second: 160, SpO2: c.spo2, Pulse: healthy(0).Pulse, Reason: c.reason})
			r.Simulated = c.simulated
			b.give(r)
			all := b.drain(readingQueue)
			expect(t, all, "0000 1 Example 96", "0100 1 Example "+c.want)
			if got := all[1].field("NTE|", 3); got != c.note && (c.note != "" || got != "absent") {
				t.Errorf("the note is %q, want %q", got, c.note)
			}
			if demo := all[1].field("MSH|", 10) == "D"; demo != c.simulated {
				t.Errorf("MSH-11 is D: %v", demo)
			}
		})
	}
}

func TestSourceWithoutSpO2ReportsNone(t *testing.T) {
	b := newBench(t, Config{})
	b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
	b.give(reading("1", "s1", contracts.Vitals{Second: 100, Pulse: healthy(0).Pulse, PulseOnly: true}))
	if m := b.drain(readingQueue)[0]; m.field("150456^", 5) != "absent" || m.field("149530^", 5) != "74" {
		t.Errorf("got %q", string(m))
	}
}

func TestBacklogKeepsEachStaysPatient(t *testing.T) {
	b := newBench(t, Config{})
	// All the events come first, as they do after an outage.
	b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
	b.stayEvent(contracts.StandbyStarted, 70, "1", "empty", contracts.Patient{})
	b.stayEvent(contracts.TransferredIn, 70, "2", "s1", ada)
	b.stayEvent(contracts.Admitted, 170, "1", "s2", contracts.Patient{})
	b.stayEvent(contracts.Identified, 200, "1", "s2", ben)
	b.commit()
	b.restart()
	b.play("1", "s1", 0, 70)
	b.play("2", "s1", 120, 121)
	b.play("1", "empty", 70, 170)
	b.play("1", "s2", 170, 190)
	b.play("1", "s1", 240, 260) // its source has not heard of the transfer
	b.play("1", "unheard of", 240, 260)
	all := b.drain(readingQueue)
	expect(t, all, "0000 1 Example 96", "0100 1 Example 96", "0200 2 Example 96", "0300 1 Sample 96", "0400 1 96")
	if all[0].field("PV1|", 19) != all[2].field("PV1|", 19) || all[0].field("PV1|", 19) == all[3].field("PV1|", 19) {
		t.Error("the visit number should follow the stay")
	}
}

func TestSilenceIsReportedAndLateReadingsFollow(t *testing.T) {
	b := newBench(t, Config{})
	b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
	b.stayEvent(contracts.Admitted, -5, "2", "s2", ben)
	b.stayEvent(contracts.StandbyStarted, 30, "2", "s2", ben)
	b.stayEvent(contracts.StandbyStarted, 90, "2", "empty", contracts.Patient{})
	b.play("1", "s1", 0, 50)
	b.Advance(at(124).Time())
	all := b.drain(readingQueue)
	expect(t, all, "0000 1 Example 96", "0000 2 Sample NAV", "0100 1 Example NAV", "0100 2 Sample OFF")
	if note := all[2].field("NTE|", 3); note != "not current: no readings came from the bed" {
		t.Errorf("the note is %q", note)
	}

	b.restart()
	b.play("1", "s1", 120, 130)
	b.Advance(at(130).Time())
	b.play("1", "s1", 40, 130) // late, and partly repeated
	late := b.drain(readingQueue)
	expect(t, late, "0200 1 Example 96", "0100 1 Example 96")
	if late[1].id() == all[2].id() {
		t.Error("the late reading has the id of the silence, so a receiver would drop it")
	}
}

func TestReplayGivesTheSameMessagesOnce(t *testing.T) {
	var runs [2][]hl7
	for i, crash := range []bool{false, true} {
		b := newBench(t, Config{Interval: 10 * time.Second})
		b.now = noon.Time
		b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
		b.play("1", "s1", 3, 15)
		b.commit()
		if crash {
			b.play("1", "s1", 15, 25)
			b.restart()
			b.now = noon.Time
		}
		b.play("1", "s1", 5, 35)
		runs[i] = b.drain(readingQueue)
	}
	if len(runs[0]) != 4 || fmt.Sprintf("%#v", runs[0]) != fmt.Sprintf("%#v", runs[1]) {
		t.Errorf("without a crash %v, with one %v", runs[0], runs[1])
	}
}

func TestClocksThatJumpOrDisagree(t *testing.T) {
	t.Run("set back", func(t *testing.T) {
		b := newBench(t, Config{})
		b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
		b.play("1", "s1", 0, 130)
		r := reading("1", "s1", healthy(130))
		r.Captured = at(10)
		b.give(r)
		all := b.drain(readingQueue)
		expect(t, all, "0000 1 Example 96", "0100 1 Example 96", "0200 1 Example 96", "0000 1 Example 96")
		if all[0].id() == all[3].id() {
			t.Error("two measurements have one id")
		}
	})
	t.Run("behind the bus's", func(t *testing.T) {
		b := newBench(t, Config{})
		b.stayEvent(contracts.Admitted, -900, "1", "s1", ada)
		b.stayEvent(contracts.StandbyStarted, -900, "2", "empty", contracts.Patient{})
		for second := range 10 {
			r := reading("1", "s1", healthy(second-60))
			b.Readings(contracts.Message[contracts.Reading]{Header: contracts.Header{Unit: "ward"}, Items: []contracts.Reading{r}}, at(second).Time())
			b.Advance(at(second).Time())
		}
		expect(t, b.drain(readingQueue), "5900 1 Example 96")
	})
	t.Run("years ahead", func(t *testing.T) {
		b := newBench(t, Config{})
		b.Advance(at(0).Time().AddDate(5, 0, 0))
		if n := len(b.drain(readingQueue)); n != 2*maxSilent {
			t.Errorf("%d reports of silence", n)
		}
	})
}

// One operation is a second of a unit of 32 beds, reported each minute.
func BenchmarkUnitSecond(b *testing.B) {
	m := contracts.Message[contracts.Reading]{Header: contracts.Header{Unit: "ward"}, Items: make([]contracts.Reading, 32)}
	g, err := Open(Options{Config: Config{Receivers: []Receiver{{Name: "ehr", HL7: "127.0.0.1:1"}}}, Dir: b.TempDir(), Units: map[string][]string{"ward": nil}})
	if err != nil {
		b.Fatal(err)
	}
	defer g.Close()
	for i := range m.Items {
		m.Items[i] = reading(fmt.Sprint(i), "", healthy(0))
	}
	for b.Loop() {
		for i := range m.Items {
			r := &m.Items[i]
			r.Vitals[0].Second, r.Index, r.Captured = r.Vitals[0].Second+1, r.Index+4, r.Captured.Add(time.Second)
		}
		g.Readings(m, m.Items[0].Captured.Time())
		if err := g.Commit(); err != nil {
			b.Fatal(err)
		}
	}
}
