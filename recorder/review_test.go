package recorder

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"testing"

	"plethora/contracts"
	"plethora/internal/figures"
)

var (
	ada   = contracts.Patient{ID: "H 123", Family: "Quillfeather", Given: "Ádá", Born: "1950-02-03", Sex: "female"}
	bo    = contracts.Patient{ID: "=1+1", Family: "Marsh;@SUM(A1)\n-x", Given: "Bo"}
	adult = contracts.Settings{SpO2Low: 92, SpO2High: 100, PulseLow: 50, PulseHigh: 73}
)

// happen records events at bed 1, unless they name another.
func happen(t testing.TB, r *Recorder, events ...contracts.Event) {
	t.Helper()
	for i := range events {
		e := &events[i]
		e.ID = fmt.Sprint(e.Type, e.At, e.Bed)
		if e.Bed == "" {
			e.Bed = "1"
		}
	}
	r.AddEvents("ward", events)
	must(t, r.Commit(t.Context()))
}

// saturate records readings at bed 1, and none for a second whose value is negative.
func saturate(t testing.TB, r *Recorder, seconds int64, spo2 func(second int64) (float64, contracts.Quality)) {
	t.Helper()
	for second := range seconds {
		one := reading("1", "", second, 0)
		m := &one.Vitals[0].SpO2
		m.Value, m.Quality = spo2(second)
		if m.Value >= 0 {
			must(t, r.AddReadings(t.Context(), "ward", []contracts.Reading{one}))
		}
	}
	must(t, r.Commit(t.Context()))
}

type jsonReport struct {
	report
	Pulse figures.Quantity `json:"pulse_rate"`
}

type jsonTrend struct {
	Step int64 `json:"step_s"`
	SpO2 struct {
		Min, Mean []*float64
		GoodMin   []*float64 `json:"good_min"`
	}
	Questionable []bool
}

func TestATrendKeepsOneLowSecondAndShowsGaps(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	saturate(t, r, day, func(second int64) (float64, contracts.Quality) {
		switch {
		case second == 5000:
			return 71.5, contracts.Good
		case second == 20000:
			return 60, contracts.Questionable
		case second/3600 == 10:
			return -1, contracts.None
		}
		return 97, contracts.Good
	})
	got := ask[jsonTrend](t, r.Record, contracts.Query{Topic: contracts.TopicTrend, Bed: "1", Points: 24})
	if got.Step != 3600 || len(got.SpO2.Min) != 24 {
		t.Fatalf("%d steps of %d s", len(got.SpO2.Min), got.Step)
	}
	if s := got.SpO2; *s.Min[0] != 97 || *s.Min[1] != 71.5 || *s.Mean[1] != 97 || *s.Min[5] != 60 || *s.GoodMin[5] != 97 || s.Min[10] != nil {
		t.Errorf("got %+v", s)
	}
	if slices.Index(got.Questionable, true) != 5 || slices.Contains(got.Questionable[6:], true) {
		t.Errorf("questionable: %v", got.Questionable)
	}
}

func BenchmarkTrend(b *testing.B) {
	r := start(b, b.TempDir(), Config{})
	for second := int64(0); second < 7*day; second++ {
		for bed := range 4 {
			must(b, r.AddReadings(b.Context(), "ward", []contracts.Reading{reading(fmt.Sprint(bed), "", second, 90+float64(second%90)/10)}))
		}
		if second%180 == 0 {
			must(b, r.Commit(b.Context()))
		}
	}
	for _, days := range []float64{1, 7} {
		b.Run(fmt.Sprint(days, " days"), func(b *testing.B) {
			before := cpuTime(b)
			for b.Loop() {
				must(b, r.Answer(b.Context(), "ward", contracts.Query{Topic: contracts.TopicTrend, Bed: "1", To: at(days * day)}, io.Discard))
			}
			b.ReportMetric(float64((cpuTime(b)-before).Milliseconds())/float64(b.N), "cpu-ms/op")
		})
	}
}

func TestTheReportAddsUp(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	saturate(t, r, 4000, func(second int64) (float64, contracts.Quality) {
		in := func(from, seconds int64) bool { return second >= from && second < from+seconds }
		switch {
		case in(200, 20): // a fall of 3 points
			return 94, contracts.Good
		case in(500, 9): // too short
			return 88, contracts.Good
		case in(800, 300): // one long fall
			return 84, contracts.Good
		case in(1500, 50):
			return 70, contracts.Questionable
		case in(1700, 100):
			return 0, contracts.None
		case in(1900, 150): // not recorded
			return -1, contracts.None
		case in(3000, 30): // shown as 90, under the lower limit set by then
			return 89.6, contracts.Good
		}
		return 97, contracts.Good
	})
	lower := adult
	lower.SpO2Low = 88
	low := &contracts.Alarm{ID: "x", Condition: contracts.SpO2Low, Priority: contracts.Medium, Text: "SpO2 low"}
	urgent := *low
	urgent.Priority = contracts.High
	happen(t, r,
		contracts.Event{Type: contracts.Admitted, At: at(0), Settings: &adult},
		contracts.Event{Type: contracts.AlarmStarted, At: at(810), Alarm: low},
		contracts.Event{Type: contracts.AlarmAcknowledged, At: at(820), Alarm: low, By: "kim"},
		contracts.Event{Type: contracts.AlarmChanged, At: at(870), Alarm: &urgent},
		contracts.Event{Type: contracts.AlarmLatched, At: at(1100), Alarm: &contracts.Alarm{ID: "x", Latched: true}},
		contracts.Event{Type: contracts.AlarmReset, At: at(1200), Alarm: &contracts.Alarm{ID: "x", Latched: true}},
		contracts.Event{Type: contracts.StandbyStarted, At: at(2200)},
		contracts.Event{Type: contracts.StandbyEnded, At: at(2300)},
		contracts.Event{Type: contracts.SettingsChanged, At: at(2500), Settings: &lower})

	p := ask[jsonReport](t, r.Record, contracts.Query{Topic: contracts.TopicReport, Bed: "1"})
	o := p.SpO2
	for name, pair := range map[string][2]int64{
		"total": {p.Total, 4000}, "good": {p.Good, 3600}, "questionable": {p.Questionable, 50}, "unmonitored": {p.Unmonitored, 350},
		"standby": {p.Standby, 100}, "below range": {o.Below, 309}, "in range": {o.InRange, 3291}, "below 90": {o.Below90, 309},
		"below 85": {o.Below85, 300}, "below 80": {o.Below80, 0}, "doubtful below 90": {o.QuestionableBelow90, 50}, "lowest": {int64(o.Min), 84},
		"ODI 3": {int64(o.Desaturations[0].Index), 3}, "ODI 4": {int64(o.Desaturations[1].Index), 2}, "fast pulse": {p.Pulse.Above, 750},
	} {
		if pair[0] != pair[1] {
			t.Errorf("%s is %d, not %d", name, pair[0], pair[1])
		}
	}
	if want := (alarmCount{contracts.SpO2Low, "SpO2 low", contracts.High, true, 1, 290}); len(p.Alarms) != 1 || p.Alarms[0] != want {
		t.Errorf("alarms: %+v", p.Alarms)
	}

	later := contracts.Query{Topic: contracts.TopicReport, Bed: "1", To: at(5000)}
	silent := ask[report](t, r.Record, later)
	happen(t, r, contracts.Event{Type: contracts.Discharged, At: at(4099)})
	if gone := ask[report](t, r.Record, later); silent.Unmonitored != 1350 || gone.Unmonitored != 450 {
		t.Errorf("unmonitored: %d s of a stay that fell silent, and %d s once it has ended", silent.Unmonitored, gone.Unmonitored)
	}

	h := ask[history](t, r.Record, contracts.Query{Topic: contracts.TopicEvents, Bed: "1", From: at(1000), To: at(2250)})
	if len(h.Alarms) != 1 || len(h.Events) != 1 || len(h.Limits) != 1 || h.Limits[0].SpO2Low != 92 {
		t.Fatalf("history: %+v", h)
	}
	if a := h.Alarms[0]; a.Start != at(810) || a.End != at(1200) || a.AcknowledgedBy != "kim" || a.Priority != contracts.High {
		t.Errorf("alarm: %+v", a)
	}
}

func TestHistoryHasTheAlarmsThatReachIntoIt(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	monitor(t, r, "1", "", 0, 100)
	var events []contracts.Event
	alarm := func(id, bed string, from, to float64) {
		a := &contracts.Alarm{ID: id, Since: at(from)}
		if to != 0 { // the end arrives first
			events = append(events, contracts.Event{ID: id + " ends", Type: contracts.AlarmEnded, Bed: bed, At: at(to), Alarm: a})
		}
		events = append(events, contracts.Event{ID: id, Type: contracts.AlarmStarted, Bed: bed, At: at(from), Alarm: a})
	}
	alarm("before", "1", 1, 9)
	alarm("across", "1", 2, 900)
	alarm("after", "1", 600, 0)
	alarm("the unit's, before", "", -50, -40)
	alarm("the unit's, still on", "", -30, 0)
	alarm("the unit's, in the silence", "", 200, 300)
	r.AddEvents("ward", events)
	must(t, r.Commit(t.Context()))
	var got []string
	for _, a := range ask[history](t, r.Record, contracts.Query{Topic: contracts.TopicEvents, Bed: "1", From: at(10), To: at(500)}).Alarms {
		got = append(got, fmt.Sprint(a.ID, " ", a.End != 0))
	}
	if want := []string{"the unit's, still on false", "across true", "the unit's, in the silence true"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestAStayIsOnePatientsThroughTransfers(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	monitor(t, r, "1", "", 0, 10)
	monitor(t, r, "2", "", 0, 10)
	monitor(t, r, "2", "moved", 10, 30)
	monitor(t, r, "1", "next", 10, 15)
	happen(t, r,
		contracts.Event{Type: contracts.Identified, At: at(3), Patient: ada},
		contracts.Event{Type: contracts.Identified, At: at(2), Patient: contracts.Patient{Family: "Mistake"}}, // arrives late
		contracts.Event{Type: contracts.TransferredOut, At: at(9), Patient: ada, Changes: []contracts.Change{{Key: "stay", New: "moved"}}},
		contracts.Event{Type: contracts.TransferredIn, At: at(10), Bed: "2", Stay: "moved", Patient: ada},
		contracts.Event{Type: contracts.Admitted, At: at(10), Stay: "next", Patient: bo})
	for _, c := range []struct {
		bed, stay string
		patient   contracts.Patient
		seconds   int64
	}{{"1", "", ada, 30}, {"2", "moved", ada, 30}, {"1", "next", bo, 5}, {"2", "", contracts.Patient{}, 10}} {
		p := ask[report](t, r.Record, contracts.Query{Topic: contracts.TopicReport, Bed: c.bed, Stay: c.stay})
		w := ask[struct{ Strips []strip }](t, r.Record, contracts.Query{Topic: contracts.TopicWaveform, Bed: c.bed, Stay: c.stay, From: at(-5), To: at(60)})
		samples := 0
		for _, s := range w.Strips {
			samples += len(s.IR)
		}
		if p.Patient != c.patient || p.Good != c.seconds || int64(samples) != 100*c.seconds {
			t.Errorf("%+v: got %+v with %d s and %d samples", c, p.Patient, p.Good, samples)
		}
	}
	stays := ask[struct{ Stays []Stay }](t, r.Record, contracts.Query{Topic: contracts.TopicStays, Bed: "1"}).Stays
	if len(stays) != 2 || stays[0].Patient != bo || stays[1].Patient != ada {
		t.Errorf("stays: %+v", stays)
	}
}

func TestAWaveformFollowsTheClockAndShowsGaps(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	jumped := frame("1", 400, 100)
	jumped.Captured += 3600e6
	must(t, r.AddFrames(t.Context(), "ward", []contracts.Frame{frame("1", 0, 200), frame("1", 300, 100), jumped}))
	must(t, r.Commit(t.Context()))
	got := ask[waveform](t, r.Record, contracts.Query{Topic: contracts.TopicWaveform, Bed: "1", From: at(1.5), To: at(10)}).Strips
	if len(got) != 2 || got[0].Start != at(1.5) || !slices.Equal(got[0].Red, frame("1", 150, 50).Red) || got[1].Start != at(3) || len(got[1].IR) != 100 {
		t.Errorf("got %+v", got)
	}
	got = ask[waveform](t, r.Record, contracts.Query{Topic: contracts.TopicWaveform, Bed: "1", From: at(3600), To: at(3610)}).Strips
	if len(got) != 1 || got[0].Start != at(3604) {
		t.Errorf("after the jump: %+v", got)
	}
}

func TestAbsurdTimesDoNotSpoilAStay(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	monitor(t, r, "1", "", 0, 10)
	early, late := frame("1", 1<<47, 10), reading("1", "", 1<<47, 97)
	early.Captured, late.Captured = -1<<62, 1<<62
	must(t, r.AddFrames(t.Context(), "ward", []contracts.Frame{early}))
	must(t, r.AddReadings(t.Context(), "ward", []contracts.Reading{late}))
	happen(t, r, contracts.Event{Type: contracts.ProbeMoved, At: 1 << 62}, contracts.Event{Type: contracts.AlarmStarted, At: at(1), Alarm: &contracts.Alarm{Since: 1 << 62}})
	for _, topic := range []contracts.Topic{contracts.TopicStays, contracts.TopicTrend, contracts.TopicEvents, contracts.TopicReport, contracts.TopicExport} {
		var answer bytes.Buffer
		if err := r.Answer(t.Context(), "ward", contracts.Query{Topic: topic, Bed: "1", Format: "edf"}, &answer); err != nil || answer.Len() > megabyte {
			t.Errorf("%s: %d bytes, %v", topic, answer.Len(), err)
		}
	}
}

func TestMistakenQueriesAreRefused(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	fill(t, r)
	for q, want := range map[contracts.Query]contracts.RefusalCode{
		{Topic: "weather", Bed: "1"}:                                           contracts.Invalid,
		{Topic: contracts.TopicTrend, Bed: "9"}:                                contracts.NotFound,
		{Topic: contracts.TopicTrend, Bed: "1", Stay: "' OR 1 --"}:             contracts.NotFound,
		{Topic: contracts.TopicTrend, Bed: "1", Points: 1e6}:                   contracts.Invalid,
		{Topic: contracts.TopicTrend, Bed: "1", From: at(5), To: at(1)}:        contracts.Invalid,
		{Topic: contracts.TopicTrend, Bed: "1", From: -1 << 63, To: 1<<63 - 1}: contracts.Invalid,
		{Topic: contracts.TopicWaveform, Bed: "1", To: at(3600)}:               contracts.Invalid,
		{Topic: contracts.TopicReport, Bed: "1", From: at(-99), To: at(-9)}:    contracts.NotFound,
		{Topic: contracts.TopicExport, Bed: "1", Format: "pdf"}:                contracts.Invalid,
		{Topic: contracts.TopicExport, Bed: "1", Format: "csv", From: at(900)}: contracts.NotFound,
	} {
		err := r.Answer(t.Context(), "ward", q, io.Discard)
		if refusal, ok := errors.AsType[*contracts.Refusal](err); !ok || refusal.Code != want {
			t.Errorf("%+v gave %v", q, err)
		}
	}
}

func TestTheBreathingRateIsInTheTrendTheReportAndTheExport(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	for second := range int64(30) {
		one := reading("1", "", second, 97)
		switch v := &one.Vitals[0]; second / 10 {
		case 0:
			v.Respiration = contracts.Measure{Value: 14.5, Quality: contracts.Good}
		case 1:
			v.Respiration, v.RespirationReason = contracts.Measure{Value: 6, Quality: contracts.Questionable}, contracts.ReasonSlowWaves
		default:
			v.RespirationReason = contracts.ReasonBreathingUnclear
		}
		must(t, r.AddReadings(t.Context(), "ward", []contracts.Reading{one}))
	}
	must(t, r.Commit(t.Context()))

	trend := ask[struct {
		Breathing    struct{ Min []*float64 } `json:"respiration_rate"`
		Questionable []bool
	}](t, r.Record, contracts.Query{Topic: contracts.TopicTrend, Bed: "1", From: at(1), To: at(31)})
	if low := trend.Breathing.Min; *low[5] != 14.5 || *low[15] != 6 || low[25] != nil || slices.Contains(trend.Questionable, true) {
		t.Errorf("the trend is %+v", trend)
	}
	report := ask[struct {
		Breathing figures.Quantity `json:"respiration_rate"`
	}](t, r.Record, contracts.Query{Topic: contracts.TopicReport, Bed: "1"}).Breathing
	if report.Good != 10 || report.Max != 15 || report.Questionable != 10 || report.QuestionableMin != 6 {
		t.Errorf("the report is %+v", report)
	}
	for _, anonymous := range []bool{false, true} {
		path, _ := exportBed(t, r, ExportOptions{Format: "csv", Anonymous: anonymous})
		text, err := os.ReadFile(path)
		must(t, err)
		for _, ending := range []string{"respiration_rate,respiration_quality,respiration_reason", "14.5,good,", "6,questionable,slow_waves", ",none,breathing_unclear"} {
			if !bytes.Contains(text, []byte(","+ending+",")) {
				t.Errorf("no row has %s:\n%s", ending, text)
			}
		}
	}
}
