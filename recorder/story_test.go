package recorder

import (
	"bytes"
	"encoding/csv"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"plethora/contracts"
)

const awkwardNote = `=1+1;@SUM(A1), "Ádá" Quillfeather says so`

// twoFalls records two falls with no reset between them, with the events that the first
// release logged for them, and what a nurse charted meanwhile.
func twoFalls(t *testing.T) *Recorder {
	r := start(t, t.TempDir(), Config{})
	saturate(t, r, 3000, func(second int64) (float64, contracts.Quality) {
		switch {
		case second == 125:
			return 76, contracts.Good
		case second == 310:
			return 74, contracts.Questionable
		case second >= 100 && second < 1500 && (second < 150 || second >= 300):
			return 85, contracts.Good
		}
		return 95, contracts.Good
	})
	alarm := func(id string, condition contracts.Condition, priority contracts.Priority, latched bool) *contracts.Alarm {
		return &contracts.Alarm{ID: id, Condition: condition, Priority: priority, Latched: latched, Since: at(3000)}
	}
	low := func(id string) *contracts.Alarm { return alarm(id, contracts.SpO2Low, contracts.Medium, false) }
	deep := func(latched bool) *contracts.Alarm { return alarm("b", contracts.SpO2VeryLow, contracts.High, latched) }
	target := &contracts.Target{Low: 88, High: 92}
	happen(t, r,
		contracts.Event{Type: contracts.Admitted, At: at(0), Settings: &adult},
		contracts.Event{Type: contracts.AlarmStarted, At: at(110), Alarm: low("a")},
		contracts.Event{Type: contracts.AlarmStarted, At: at(120), Alarm: deep(false)},
		contracts.Event{Type: contracts.AlarmEnded, At: at(120), Alarm: low("a")},
		contracts.Event{Type: contracts.AlarmAcknowledged, At: at(122), Alarm: deep(false), By: "kimberley"},
		contracts.Event{Type: contracts.AlarmLatched, At: at(140), Alarm: deep(true)},
		contracts.Event{Type: contracts.AlarmStarted, At: at(140), Alarm: low("c")},
		contracts.Event{Type: contracts.AlarmEnded, At: at(152), Alarm: low("c")},
		contracts.Event{Type: contracts.AlarmChanged, At: at(305), Alarm: deep(false)},
		contracts.Event{Type: contracts.AlarmLatched, At: at(330), Alarm: deep(true)},
		contracts.Event{Type: contracts.AlarmStarted, At: at(330), Alarm: low("d")},
		contracts.Event{Type: contracts.AlarmReset, At: at(400), Alarm: deep(true), By: "kimberley"},
		contracts.Event{Type: contracts.AlarmEnded, At: at(1502), Alarm: low("d")},
		contracts.Event{Type: contracts.TargetChanged, At: at(1000), Settings: &adult, Target: target},
		contracts.Event{Type: contracts.OxygenChanged, At: at(2000), Settings: &adult, Target: target, Oxygen: &contracts.Oxygen{Device: "nasal_cannula", Flow: 2}},
		contracts.Event{Type: contracts.Marked, At: at(500), By: "kimberley", Note: &contracts.Note{At: at(500), Mark: "suction"}},
		contracts.Event{Type: contracts.Noted, At: at(900), By: "kimberley", Note: &contracts.Note{At: at(600), Text: awkwardNote}},
		contracts.Event{Type: contracts.Noted, At: at(3100), By: "kimberley", Note: &contracts.Note{At: at(3100), Text: strings.Repeat("é", 490) + " the end"}})
	return r
}

func TestTwoFallsAreTwoEpisodesInAnyView(t *testing.T) {
	r := twoFalls(t)
	p := ask[report](t, r.Record, contracts.Query{Topic: contracts.TopicReport, Bed: "1"})
	if len(p.Episodes) != 2 || len(p.Alarms) != 1 || p.Alarms[0].Count != 2 || p.Alarms[0].Seconds != 42+1197 {
		t.Fatalf("%d episodes, counted as %+v", len(p.Episodes), p.Alarms)
	}
	if e := p.Episodes[0]; e.Start != at(110) || e.End != at(152) || e.Worst.String() != "lowest 76 %" || e.AnsweredBy != "kimberley" {
		t.Errorf("the first is %+v", e)
	}
	// This view is long after the alarm with which the episode began.
	h := ask[history](t, r.Record, contracts.Query{Topic: contracts.TopicEvents, Bed: "1", From: at(1400), To: at(1450)})
	if len(h.Episodes) != 1 || h.Episodes[0].Start != at(305) || h.Episodes[0].End != at(1502) || h.Episodes[0].Worst.String() != "lowest 74 % (questionable)" {
		t.Errorf("the second is %+v", h.Episodes[0])
	}
}

func TestWhatWasChartedIsInTheHistoryAndTheReport(t *testing.T) {
	r := twoFalls(t)
	p := ask[report](t, r.Record, contracts.Query{Topic: contracts.TopicReport, Bed: "1"})
	if in := p.SpO2.Target; in.Below != 500 || in.In != 0 || in.Above != 1500 || in.AboveOnOxygen != 1000 || len(p.Notes) != 3 {
		t.Errorf("time in target is %+v, with %d notes", in, len(p.Notes))
	}
	h := ask[history](t, r.Record, contracts.Query{Topic: contracts.TopicEvents, Bed: "1", From: at(550), To: at(650)})
	if len(h.Notes) != 1 || h.Notes[0].Text != awkwardNote || h.Notes[0].Written != at(900) || len(h.Targets) != 0 {
		t.Errorf("around a note that was dated back: %+v", h.chart)
	}
	h = ask[history](t, r.Record, contracts.Query{Topic: contracts.TopicEvents, Bed: "1", From: at(2500), To: at(2600)})
	if len(h.Oxygen) != 1 || h.Oxygen[0].Flow != 2 || len(h.Targets) != 1 || h.Targets[0].High != 92 {
		t.Errorf("later: %+v", h.chart)
	}
}

func TestExportsTellTheStoryAndStayReadable(t *testing.T) {
	r := twoFalls(t)
	told := map[string][]string{
		"csv":  {",nasal_cannula,2,,88,92,", ",spo2_very_low (high),2026-03-01T08:01:50.000Z,2026-03-01T08:02:32.000Z,lowest 76 %,acknowledged"},
		"edf":  {"Oxygen: nasal_cannula, 2 L/min", "Target: SpO2 88-92 %", "+110\x1542\x14Alarm spo2_very_low (high), lowest 76 %, acknowledged"},
		"wfdb": {"Oxygen: nasal_cannula, 2 L/min", "Target: SpO2 88-92 %", "At 110.00 s for 42.00 s: Alarm spo2_very_low (high), lowest 76 %, acknowledged"},
	}
	for format, wanted := range told {
		for _, anonymous := range []bool{false, true} {
			path, _ := exportBed(t, r, ExportOptions{Format: format, Anonymous: anonymous})
			text, err := os.ReadFile(path)
			must(t, err)
			for _, want := range append(wanted, ": suction", "85-89 % for 1248 s", "in target for 0 s") {
				if !bytes.Contains(text, []byte(want)) {
					t.Errorf("%s lacks %q", format, want)
				}
			}
			for _, private := range []string{"Ádá", "kimberley", "é the end"} {
				if bytes.Contains(text, []byte(private)) == anonymous {
					t.Errorf("%s, anonymous %t: wrong about %q", format, anonymous, private)
				}
			}
			if n := bytes.Count(text, []byte("spo2_very_low (high)")); n != 2 {
				t.Errorf("%s has %d episodes", format, n)
			}
			frames := framesOf(t, openFile(t, path), math.Inf(1))
			if rows := show(t, nil, frames); len(rows) < 3000 || !strings.Contains(rows[125], " 125,76,") {
				t.Errorf("%s is read back as %d rows, with %q", format, len(rows), rows[min(125, len(rows)-1)])
			}
		}
	}
}

func TestANoteIsOneCellOfText(t *testing.T) {
	path, _ := exportBed(t, twoFalls(t), ExportOptions{Format: "csv"})
	text, err := os.ReadFile(path)
	must(t, err)
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	must(t, err)
	want := "Note by kimberley: " + strings.Replace(awkwardNote, ";@", ";'@", 1)
	if got := rows[1+600][slices.Index(rows[0], "notes")]; got != want {
		t.Errorf("got %q", got)
	}
}
