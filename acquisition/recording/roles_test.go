package recording

import (
	"fmt"
	"strings"
	"testing"
)

func TestUsualNames(t *testing.T) {
	for r, names := range map[role]string{
		timeRole:      "t|Time|TIMESTAMP_MS|Time (s)|time [µs]|Elapsed time|millis|Date/Time|Zeit|Time (hh:mm:ss)|ｔｉｍｅ（ｓ）",
		redRole:       "Red|RED_ADC|ppg_red|LED Red|red 660nm|Red (counts)|RawRed|R",
		irRole:        "IR|Infra-red|ir_raw|PPG IR (a.u.)|IR940|irValue",
		plethRole:     "Pleth|PLETH,|PPG|Plethysmogram|Pulse wave|BVP|Waveform|ppg_green|Pleth (NU)",
		spo2Role:      "SpO2|SpO₂ (%)|%SpO2|SaO2|SP02|Oxygen Level|SPO2_PCT|Oxygen saturation|SpO2 5|SaO2 finger|SaO2 SpO2|SpO2 left (pct)",
		pulseRole:     "Pulse|PR|Pulse Rate (bpm)|pulse_rate|HR|Heart rate [1/min]|PULSE_BPM|Pulse 1",
		perfusionRole: "PI|Perfusion index|PI (%)",
		roles:         "Red Drv 1|SPO2_STATUS|Shown SpO2|Red fine|spo2_quality|counter|sample|ECG|RR|air|credit|Pulse pressure|Start time",
	} {
		for name := range strings.SplitSeq(names, "|") {
			for other := range roles {
				if found := len(matches([]string{name}, other)) > 0; found != (other == r) {
					t.Errorf("%q as %s: %v", name, other, found)
				}
			}
		}
	}
}

func TestChoosingColumns(t *testing.T) {
	const all, several = "pleth,spo2,hr,pulse,red,ir", "SpO2 1,SpO2 2,Pulse 1,Pulse 2,PI 1,PI 2"
	for _, c := range []struct {
		header  string
		options Options
		want    string
	}{
		{all, Options{}, "map[ir:ir red:red] []"},
		{all, columns("red=ir", "ir=red"), "map[ir:red red:ir] []"},
		{all, columns("pleth=pleth"), "map[pleth:pleth] [a pleth gives a pulse rate only"},
		{all, columns("SpO2=SPO2"), "map[pulse:pulse spo2:spo2] []"},
		{all, columns("spo2=spo2", "pulse=none"), "map[spo2:spo2] []"},
		{"pleth,spo2,ir", Options{}, `--column "spo2=spo2"`},
		{"ir,temperature", Options{}, "map[ir:ir] [one wavelength"},
		{"a,b", columns("red=2", "ir=a"), "map[ir:a red:b] []"},
		{"5,6", columns("red=1", "ir=2"), "map[ir:2 red:1] []"},
		{several, columns("spo2=spo2 2"), "map[perfusion:PI 2 pulse:Pulse 2 spo2:SpO2 2] []"},
		{"sat,Pulse 1,Pulse 2", columns("spo2=sat"), "map[spo2:sat] [going without pulse"},
		{several, Options{}, `spo2 could be any of "SpO2 1", "SpO2 2"; choose one, as in --column "spo2=SpO2 1"`},
		{"red,ir,ir", Options{}, `as in --column "ir=2"`},
		{all, columns("ir=nir"), `--column ir: no column is named "nir"; there are "pleth", "spo2"`},
		{all, columns("red=ir", "ir=ir"), "to both red and ir"},
		{all, columns("blue=ir"), `"blue" is not a role`},
	} {
		c.options.Rate = 100
		row := strings.Repeat("90,", strings.Count(c.header, ",")) + "90\n"
		read := readText(t, c.header+"\n"+row+row, c.options)
		if got := fmt.Sprint(read.Columns, read.Notes, read.err); !strings.Contains(got, c.want) {
			t.Errorf("%s with %v: got %s, want %s", c.header, c.options.Columns, got, c.want)
		}
	}
}

func TestAWaveTooSlowToUseYieldsToTheNumbers(t *testing.T) {
	for _, header := range []string{"time,pleth,spo2", "time_s,pleth,spo2"} {
		if got := readText(t, header+"\n0,5,97\n1,6,96\n2,7,95\n", Options{}).must(t); got.numbers() != "0:97/- 1:96/- 2:95/-" {
			t.Errorf("%s: got %s", header, got.numbers())
		}
	}
}

func TestOneWavelengthIsTurnedToPointUp(t *testing.T) {
	if got := readText(t, "ir\n5\n", Options{Rate: 100}).must(t).frames[0].Pleth[0]; got != -5 {
		t.Errorf("got %g", got)
	}
}
