package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// twoHours runs over midnight at 96 %, with a dip of 20 s every 10 minutes: to 93, 89 and 88 in turn.
func twoHours(t *testing.T) string {
	var text strings.Builder
	text.WriteString("time,spo2,pulse\n")
	start := time.Date(2026, 12, 20, 23, 0, 0, 0, time.FixedZone("", 2*3600))
	for second := range 2*3600 + 1 {
		spo2 := 96
		if second%600 >= 300 && second%600 < 320 {
			spo2 = []int{93, 89, 88}[second/600%3]
		}
		fmt.Fprintf(&text, "%s,%d,60\n", start.Add(time.Duration(second)*time.Second).Format(time.RFC3339), spo2)
	}
	return tempRecording(t, "<b>night.csv", text.String())
}

func TestAnalyzeGivesANightsFiguresInEveryFormat(t *testing.T) {
	night, file := twoHours(t), filepath.Join(t.TempDir(), "night.html")
	holds := func(format, text string, wanted ...string) {
		text = strings.Join(strings.Fields(text), " ")
		for _, want := range wanted {
			if !strings.Contains(text, want) {
				t.Errorf("the %s lacks %q", format, want)
			}
		}
	}
	holds("text", analyzeFile(t, night, "--html", file).out,
		"Under 90 % (T90) 0:02:40 2.2 %", "At or under 88 % (T88) 0:01:20 1.1 %", "(ODI 3) 12 6.0 an hour", "(ODI 4) 8 4.0 an hour", "A desaturation is", "Episodes: 8")

	page := analyzeFile(t, night, "--format", "html").out
	holds("page", page, "&lt;b&gt;night.csv", "20 Dec 2026, 23:00 to 21 Dec 2026, 01:00", ">23:30</text>", ">21 Dec</text>", "Histogram", "<b>0:02:40</b>",
		"<b>6.0</b>", "A desaturation is", "<td>23:25:15</td><td>23:25:20</td>", "lowest 88 %", "not a certified medical device")
	if written, err := os.ReadFile(file); err != nil || string(written) != page {
		t.Errorf("--html wrote another page: %v", err)
	}
	for _, foreign := range []string{"<script", "src=", "href=", "NaN", "Inf", "ZgotmplZ"} {
		if strings.Contains(page, foreign) {
			t.Errorf("the page has %q", foreign)
		}
	}

	var got struct {
		Summary struct {
			Night struct {
				Total int `json:"total_s"`
				SpO2  map[string]any
				Pulse map[string]any `json:"pulse_rate"`
			}
		}
	}
	if err := json.Unmarshal([]byte(analyzeFile(t, night, "--format", "json").out), &got); err != nil {
		t.Fatal(err)
	}
	if n := got.Summary.Night; n.Total != 7200 || n.SpO2["below_90_s"] != 160.0 || n.SpO2["at_or_below_88_s"] != 80.0 || n.Pulse["mean"] != 60.0 {
		t.Errorf("the JSON has %+v", n)
	}
}

func TestAnalyzesPageTakesAnyRecording(t *testing.T) {
	for name, text := range map[string]string{
		"two rows":     "time,spo2\n0,97\n1,96\n",
		"no value":     "time,spo2,pulse\n0,0,0\n1,0,0\n2,97,0\n3,0,0\n",
		"a pulse":      "time,pulse\n0,60\n1,61\n2,60\n",
		"a long gap":   "time,spo2\n0,97\n1,96\n2,96\n3,96\n20000,95\n20001,95\n",
		"a bad ending": "time,spo2\n0,97\n1,96\n2,96\n3,96\n1,95\n",
	} {
		run := analyzeFile(t, tempRecording(t, "short.csv", text), "--format", "html")
		if !strings.Contains(run.out, "times count from its start") || strings.Contains(run.out, "NaN") || strings.Contains(run.out, "incomplete") != (run.status != 0) {
			t.Errorf("%s: exit %d, %s\n%s", name, run.status, run.err, run.out)
		}
	}
	undated := analyzeFile(t, tempRecording(t, "undated.csv", "time,spo2\n23:59:58,97\n23:59:59,96\n00:00:00,96\n00:00:01,96\n"), "--format", "html").out
	if !strings.Contains(undated, "23:59 to 00:00") || !strings.Contains(undated, ">23:59:59</text>") || strings.Contains(undated, "Jan") {
		t.Errorf("times of day without a date:\n%s", undated)
	}
	recording := tempRecording(t, "night.csv", "time,spo2\n0,97\n1,96\n")
	if run := analyzeFile(t, recording, "--html", recording); run.status == 0 || !strings.Contains(run.err, "write to another file") {
		t.Errorf("writing over the recording: %+v", run)
	}
}

func TestAnalyzeGivesOneTimeBelow90ForWholeNumbers(t *testing.T) {
	text := analyzeFile(t, tempRecording(t, "low.csv", "time,spo2\n0,88\n1,88\n2,88\n3,88\n")).out
	text = strings.Join(strings.Fields(text), " ")
	if !strings.Contains(text, "below 90 % for 0:00:03") || !strings.Contains(text, "(T90) 0:00:03") {
		t.Errorf("the two times differ: %s", text)
	}
}
