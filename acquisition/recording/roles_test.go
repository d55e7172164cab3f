package recording

import (
	"fmt"
	"strings"
	"testing"
)

func TestUsualNames(t *testing.T) {
	for r, names := range map[role]string{
		timeRole:      "t|Time|TIMESTAMP_MS|Time (s)|time [µs]|Elapsed time|millis|Date/Time|Zeit|Time (hh:mm:ss)|ｔｉｍｅ（ｓ）|Current time|SystemLocalTime",
		redRole:       "Red|RED_ADC|ppg_red|LED Red|red 660nm|Red (counts)|RawRed|R|Forehead: Red",
		irRole:        "IR|Infra-red|ir_raw|PPG IR (a.u.)|IR940|irValue",
		plethRole:     "Pleth|PLETH,|PPG|Plethysmogram|Pulse wave|BVP|Waveform|ppg_green|Pleth (NU)|NOM_PLETH|SNUADC/PLETH",
		spo2Role:      "SpO2|SpO₂ (%)|%SpO2|SaO2|SP02|Oxygen Level|SPO2_PCT|Oxygen saturation|SpO2 5|SaO2 finger|SaO2 SpO2|SpO2 left (pct)|SpO2.1s|NOM_PULS_OXIM_SAT_O2|Solar8000/PLETH_SPO2|Intellivue/PLETH_SAT_O2|ring_spo2|RingSpO2|Sauerstoffsättigung",
		pulseRole:     "Pulse|PR|Pulse Rate (bpm)|pulse_rate|HR|Heart rate [1/min]|PULSE_BPM|Pulse 1|Pulse.1s|Pulse (SpO2) [bpm]|HR_SpO2|Masimo pulse SpO2|NOM_PLETH_PULS_RATE|Solar8000/PLETH_HR|PR_value|PPG_HR",
		perfusionRole: "PI|Perfusion index|PI (%)|NOM_PULS_OXIM_PERF_REL",
		roles:         "Red Drv 1|SPO2_STATUS|Shown SpO2|Red fine|spo2_quality|counter|sample|ECG|RR|air|credit|Pulse pressure|Start time|ECG_HR|Alarm SpO2|AC red|resp_wave|NIBP pulse|Cerebral saturation|cuff pulse|predicted_spo2",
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
		{all, Options{}, `map[ir:ir red:red] [SpO2 is computed from the raw light: "spo2" is not used`},
		{all, columns("red=ir", "ir=red"), "map[ir:red red:ir] [SpO2 is computed"},
		{all, columns("pleth=pleth"), "map[pleth:pleth] [a pleth gives a pulse rate only"},
		{all, columns("SpO2=SPO2"), "map[pulse:pulse spo2:spo2] []"},
		{all, columns("spo2=spo2", "pulse=none"), "map[spo2:spo2] []"},
		{"pleth,spo2,ir", Options{}, `--column "spo2=spo2"`},
		{"heart_rate,ring_spo2,ring_hr,watch_hr", Options{}, "map[pulse:ring_hr spo2:ring_spo2]"},
		{"spo2,ring_spo2", Options{}, `map[spo2:spo2] [another column may hold SpO2: "ring_spo2" is not used`},
		{"hr,spo2_ring", Options{}, `map[pulse:hr] [another column may hold SpO2: "spo2_ring" is not used`},
		{"ECG_HR,SpO2,P1_HR", Options{}, `map[spo2:SpO2] [no column is surely an oximeter's pulse rate, so none of "ECG_HR", "P1_HR"`},
		{"pulse,ossigeno", Options{}, `map[pulse:pulse] [there is no SpO2, only a pulse rate; if one of "ossigeno" holds it`},
		{"ring_spo2,watch_spo2", Options{}, `spo2 could be any of "ring_spo2", "watch_spo2"`},
		{"spo2,Ear red,Ear IR,Object IR", Options{}, "map[ir:Ear IR red:Ear red]"},
		{"spo2,Object IR,Status red", Options{}, "map[spo2:spo2] []"},
		{"spo2,wrist_ppg", Options{}, "map[spo2:spo2] []"},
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
