package recorder

import (
	"fmt"
	"io"
	"testing"

	"plethora/contracts"
	"plethora/internal/patientsearch"
)

func TestAPatientIsFoundOnceAtTheirLastBed(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	happen(t, r,
		contracts.Event{Type: contracts.Admitted, At: at(0), Stay: "a", Patient: ada},
		contracts.Event{Type: contracts.TransferredOut, At: at(10), Stay: "a", Patient: ada},
		contracts.Event{Type: contracts.TransferredIn, At: at(10), Bed: "2", Stay: "a", Patient: ada},
		contracts.Event{Type: contracts.Discharged, At: at(20), Bed: "2", Stay: "a", Patient: ada},
		contracts.Event{Type: contracts.Admitted, At: at(30), Stay: "b", Patient: bo})
	r.AddEvents("other", []contracts.Event{{ID: "1", Type: contracts.Admitted, At: at(0), Bed: "1", Stay: "c", Patient: ada}})
	must(t, r.Commit(t.Context()))
	for _, text := range []string{"ADA quill", "h123"} {
		got := ask[patientsearch.Result](t, r.Record, contracts.Query{Topic: contracts.TopicPatients, Search: text}).Patients
		if len(got) != 1 || got[0].Bed != "2" || got[0].Stay != "a" || got[0].Since != at(0) || got[0].Until != at(20) || got[0].Patient != ada {
			t.Errorf("%q finds %+v", text, got)
		}
	}
}

// alarmFor returns the events of an alarm, which is acknowledged after answer seconds unless that is 0.
func alarmFor(bed string, condition contracts.Condition, priority contracts.Priority, from, seconds, answer float64) (events []contracts.Event) {
	alarm := &contracts.Alarm{ID: fmt.Sprint(bed, condition, from), Condition: condition, Priority: priority, Since: at(from)}
	add := func(what contracts.EventType, after float64, by string) {
		events = append(events, contracts.Event{ID: alarm.ID + string(what), Type: what, At: at(from + after), Bed: bed, Alarm: alarm, By: by})
	}
	add(contracts.AlarmStarted, 0, "")
	if answer > 0 {
		add(contracts.AlarmAcknowledged, answer, "example")
	}
	add(contracts.AlarmEnded, seconds, "")
	return events
}

func TestAUnitsAlarmsAreFilteredRankedAndTimed(t *testing.T) {
	r := start(t, t.TempDir(), Config{})
	for _, events := range [][]contracts.Event{
		alarmFor("1", contracts.ProbeOff, contracts.Low, 0, 2000, 0), // it begins, and is paused, before the period
		{{ID: "pause", Type: contracts.PauseStarted, At: at(7), Bed: "1", By: "example"}},
		alarmFor("2", contracts.SpO2Low, contracts.Medium, 100, 60, 5), // it is over before the period
		alarmFor("2", contracts.SpO2Low, contracts.Medium, 1100, 60, 10),
		alarmFor("2", contracts.SpO2Low, contracts.Medium, 1300, 60, 30),
		alarmFor("2", contracts.PulseHigh, contracts.Medium, 1500, 45, 0),
		alarmFor("1", contracts.AlarmTest, contracts.High, 2100, 9, 0),
		alarmFor("", contracts.OnBattery, contracts.Low, 1600, 60, 0),
	} {
		r.AddEvents("ward", events)
	}
	must(t, r.Commit(t.Context()))
	history := func(q contracts.Query) alarmHistory {
		q.Topic, q.From, q.To = contracts.TopicAlarms, at(1000), at(3000)
		return ask[alarmHistory](t, r.Record, q)
	}
	got := history(contracts.Query{})
	if got.Total != 5 || got.Alarms[0].Cause != "unit" || len(got.Beds) != 2 ||
		*got.Beds[0] != (alarmLoad{Bed: "2", Count: 3, Medium: 3, Seconds: 165}) || *got.Beds[1] != (alarmLoad{Bed: "1", Count: 1, Low: 1, Seconds: 1000}) {
		t.Fatalf("got %+v", got)
	}
	if want := (answerTimes{contracts.Medium, 3, 2, 20, 30, 30, 45}); got.Answers[1] != want || got.Answers[2].Median != 7 {
		t.Errorf("the times to answer are %+v", got.Answers)
	}
	for q, want := range map[contracts.Query]int{
		{Bed: "2"}: 3, {Bed: "9"}: 0, {Priority: contracts.Low}: 2, {Cause: "equipment"}: 1, {Cause: "patient", Condition: contracts.SpO2Low}: 2, {Condition: contracts.AlarmTest}: 1,
	} {
		if got := history(q); got.Total != want || len(got.Alarms) != want {
			t.Errorf("%+v gives %d alarms, not %d", q, got.Total, want)
		}
	}
}

// BenchmarkShift is the recorder's work for a noisy unit: 48 beds, 12 hours, and 48 alarms at each.
func BenchmarkShift(b *testing.B) {
	const beds, seconds = 48, day / 2
	r := start(b, b.TempDir(), Config{})
	for second := range int64(seconds) {
		var readings []contracts.Reading
		for bed := range beds {
			readings = append(readings, reading(fmt.Sprint(bed), "", second, 90+float64(second%90)/10))
			if second%900 == 0 {
				r.AddEvents("ward", alarmFor(fmt.Sprint(bed), contracts.SpO2Low, contracts.Medium, float64(second), 60, 20))
			}
		}
		must(b, r.AddReadings(b.Context(), "ward", readings))
		if second%180 == 0 {
			must(b, r.Commit(b.Context()))
		}
	}
	queries := map[string][]contracts.Query{"alarms": {{Topic: contracts.TopicAlarms}}}
	for bed := range beds {
		queries["handover"] = append(queries["handover"],
			contracts.Query{Topic: contracts.TopicReport, Bed: fmt.Sprint(bed)}, contracts.Query{Topic: contracts.TopicTrend, Bed: fmt.Sprint(bed), Points: 144})
	}
	for name, all := range queries {
		b.Run(name, func(b *testing.B) {
			before := cpuTime(b)
			for b.Loop() {
				for _, q := range all {
					q.From, q.To = at(0), at(seconds)
					must(b, r.Answer(b.Context(), "ward", q, io.Discard))
				}
			}
			b.ReportMetric(float64((cpuTime(b)-before).Milliseconds())/float64(b.N), "cpu-ms/op")
		})
	}
}
