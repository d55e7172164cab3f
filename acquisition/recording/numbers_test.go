package recording

import (
	"fmt"
	"strings"
	"testing"
)

func TestAnOximetersNumbers(t *testing.T) {
	for name, c := range map[string]struct{ rows, want string }{
		"codes for no value": {"0,0,0|1,127,255|2,--,---|3,,|4,127,127|5,255,511|6,97,127|7,97,0", "0:-/- 1:-/- 2:-/- 3:-/- 4:-/- 5:-/- 6:97/127 7:97/-"},
		"a missing second":   {"0,97,60|1,96,60|2,95,60|4,94,60", "0:97/60 1:96/60 2:95/60 4:94/60"},
		"a jittery clock":    {"0,97,60|1.02,96,60|1.99,95,60|3.01,94,60|4,93,60", "0:97/60 1:97+1/60+1 2:95/60 3:95+1/60+1 4:93/60"},
		"slow, with a gap":   {"0,97,60|2,96,61|4,95,62|10,94,63", "0:97/60 1:97+1/60+1 2:96/61 3:96+1/61+1 4:95/62 5:95+1/62+1 10:94/63 11:94+1/63+1"},
		"fast":               {"0,90,60|.4,91,60|.8,92,60|1.2,93,60|1.6,94,60|2,95,60", "0:90/60 1:92/60 2:95/60"},
		"fast, on few rows":  {"0,,|.25,91,60|.5,,|.75,,|1,,|1.25,,|1.5,,|1.75,,|2,,", "0:-/- 1:91/60 2:-/-"},
		"a coarse clock":     {"1:00:00,90,60|1:00:00,91,60|1:00:01,92,60|1:00:01,93,60", "0:90/60 1:92/60"},
		"milliseconds":       {"5000,97,60|6000,96,60|7000,95,60", "0:97/60 1:96/60 2:95/60"},
		"midnight":           {"23:59:58,97,60|23:59:59,96,60|0:00:00,95,60|0:00:01,94,60", "0:97/60 1:96/60 2:95/60 3:94/60"},
		"a gap at midnight":  {"23:59:57,97,60|23:59:58,96,60|23:59:59,96,60|0:10:00,95,60", "0:97/60 1:96/60 2:96/60 603:95/60"},
		"summer time ends":   {"2026-10-25 02:59:58,97,60|2026-10-25 02:59:59,96,60|2026-10-25 02:00:00,95,60|2026-10-25 02:00:01,94,60", "0:97/60 1:96/60 2:95/60 3:94/60"},
		"month first":        {"1/31/26 11:59:59 PM,97,60|2/1/26 12:00:00 AM,96,60", "0:97/60 1:96/60"},
		"day first":          {"1/2/26 23:59:59,97,60|2/2/26 00:00:00,96,60", "0:97/60 1:96/60"},
		"a month's name":     {`"11:59:59PM Jul 05, 2026",97,60|"12:00:00AM Jul 06, 2026",96,60`, "0:97/60 1:96/60"},
		"a spreadsheet day":  {"46082.50000,97,60|46082.50001157,96,60|46082.50002315,95,60", "0:97/60 1:96/60 2:95/60"},
		"elapsed minutes":    {"0:00,97,60|0:01,96,60", "0:97/60 1:96/60"},
		"units in the cells": {"0,97 %,60 bpm|1,96%,61/min", "0:97/60 1:96/61"},
		"closing rows":       {"0,97,60|1,96,60|Mean,96.5,60|End of report", "0:97/60 1:96/60"},
		"one row":            {"0,97,60", "0:97/60"},
	} {
		t.Run(name, func(t *testing.T) {
			got := readText(t, "Time,SpO2,Pulse\n"+strings.ReplaceAll(c.rows, "|", "\n")+"\n", Options{}).must(t)
			if got.numbers() != c.want || len(got.Notes) > 0 {
				t.Errorf("got  %.300s %q\nwant %s", got.numbers(), got.Notes, c.want)
			}
		})
	}
}

func TestTheIntervalOfNumbersMayChange(t *testing.T) {
	every := func(step, from, to int) (rows string) {
		for at := from; at < to; at += step {
			rows += fmt.Sprintf("%d,90\n", at)
		}
		return rows
	}
	for name, c := range map[string]struct{ rows, want string }{
		"to a minute":             {every(1, 0, 300) + every(60, 300, 900), "0-300 360-360 420-899"},
		"to a second, with a gap": {every(60, 0, 15000) + every(1, 15000, 15010) + every(1, 15060, 15070), "0-15009 15060-15069"},
		"uneven gaps are no pace": {every(1, 0, 300) + "320,90\n360,90\n390,90\n450,90\n", "0-299 320-320 360-360 390-390 450-450"},
	} {
		if got := readText(t, "time_s,SpO2\n"+c.rows, Options{}).must(t).stretches(); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestASlowColumnAmongFastRowsStandsUntilItIsDue(t *testing.T) {
	got := readText(t, "time_s,SpO2,Pulse\n"+rowsAt(1, 100, func(second int) string {
		if second%10 == 0 && second != 70 {
			return "84,60"
		}
		return ",60"
	}), Options{}).must(t)
	for _, want := range []string{"39:84+9/60 40:84/60", "69:84+9/60 70:-/60", "79:-/60 80:84/60 81:84+1/60"} {
		if !strings.Contains(got.numbers(), want) || !strings.Contains(fmt.Sprint(got.Notes), "only every 10 s") {
			t.Errorf("want %s in %s, with notes %q", want, got.numbers(), got.Notes)
		}
	}
}

func TestAFlickeringColumnIsNotFilledIn(t *testing.T) {
	got := readText(t, "time_s,SpO2,Pulse\n"+rowsAt(1, 20, func(second int) string {
		if second < 2 || second%3 == 0 {
			return "84,60"
		}
		return ",60"
	}), Options{}).must(t)
	if strings.Contains(got.numbers(), "+") {
		t.Errorf("got %s", got.numbers())
	}
}

func TestAnAbsentColumnIsNoFault(t *testing.T) {
	spo2 := readText(t, "spo2\n97\n", Options{Rate: 1}).must(t).frames[0].Reported[0]
	pulse := readText(t, "pulse\n60\n", Options{Rate: 1}).must(t).frames[0].Reported[0]
	if !spo2.SpO2Only || spo2.PulseOnly || spo2.Reason != "" || !pulse.PulseOnly || pulse.SpO2Only || pulse.Reason != "" {
		t.Errorf("got %+v and %+v", spo2, pulse)
	}
}

func TestOurOwnTablesKeepTheirDoubtsAndMarks(t *testing.T) {
	got := readText(t, "time_s,spo2,pulse_rate,spo2_quality,pulse_quality,simulated\n0,97,60,good,good,true\n1,96,61,questionable,good,true\n", Options{}).must(t)
	if got.numbers() != "0:97/60 1:96?/61" || !got.frames[0].Simulated {
		t.Errorf("got %s, simulated %v", got.numbers(), got.frames[0].Simulated)
	}
}

func TestTablesThatAreRefused(t *testing.T) {
	for _, c := range []struct {
		text, err string
		good      int // frames before the error
	}{
		{"time,spo2,pulse\n0,97,60\n1,97,60\n2,9", "cut off", 2},
		{"time,spo2,pulse\n0,97,60\n1,97,60\n2,97,6", "cut off", 2},
		{"time,spo2,pulse\n0,97,60\n1,97,60\n2,97,", "cut off", 2},
		{"time,spo2,pulse\n1:00:00,97,60\n1:00:01,97,60\n1:0", "cut off", 2},
		{"time,name,value\n0,SpO2,97\n1,SpO2,96\n2,SpO2,95,5\n3,SpO2,95\n", "line 4 has 4 cells", 2},
		{"time,spo2\n0,0.97\n1,0.96\n", "in percent", 0},
		{"time,spo2\n22:10,97\n22:11,96\n22:12,96\n", "hours and minutes, or minutes and seconds", 0},
		{"time,spo2\n" + strings.Repeat("5/7/2026 22:10,97\n", 60) + strings.Repeat("5/7/2026 22:11,97\n", 60), "no seconds", 0},
		{"time,spo2\n0,97\n100,97\n200,97\n", "seconds or milliseconds", 0},
		{"time_s,spo2\n0,97\n9000,97\n18000,97\n", "600 s is the longest", 0},
		{"time,spo2\n0,high\n1,low\n", `line 2, column "spo2": "high" is not a number`, 0},
		{"time,red,ir\n0,5,\n0.01,6,\n", `the column "ir" holds no number`, 0},
		{"time,weight,height\n0,70,180\n1,71,180\n", `found no red and infrared, pleth, SpO2 or pulse among "time", "weight", "height"`, 0},
		{"time\tred\tir\n0\t125,430\t139,569\n", "decimal comma or a thousands comma", 0},
	} {
		got := readText(t, c.text, Options{})
		if !strings.Contains(fmt.Sprint(got.err), c.err) || c.good > 0 && len(got.frames) != c.good {
			t.Errorf("%.60q gave %d frames and %v, want %d and %q", c.text, len(got.frames), got.err, c.good, c.err)
		}
	}
}

func TestUnreadableRowsAreMissingAndNoted(t *testing.T) {
	got := readText(t, "time,spo2\n0,97\n1,97\n2,about 96\nx3,95\n4,94\n5,94\n", Options{}).must(t)
	if got.numbers() != "0:97/- 1:97/- 2:-/- 4:94/- 5:94/-" || !strings.Contains(fmt.Sprint(got.Notes), "2 rows count as missing, the first at line 4") {
		t.Errorf("got %s with notes %q", got.numbers(), got.Notes)
	}
}
