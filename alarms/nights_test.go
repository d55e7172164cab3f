package alarms_test

import (
	"encoding/csv"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"plethora/alarms"
	"plethora/contracts"
	"plethora/internal/testenv"
)

// night is one quantity's value for each second, with 0 for none.
type night []float64

func readNight(t *testing.T, name, column string) (values night) {
	t.Helper()
	text, err := os.ReadFile(testenv.Shared(t, "data/nights/"+name+".csv"))
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		value, _ := strconv.ParseFloat(row[slices.Index(rows[0], column)], 64) // an empty cell is no value
		values = append(values, value)
	}
	return values
}

func (n night) changed(change func(float64) float64) night {
	changed := slices.Clone(n)
	for i, value := range n {
		if value > 0 {
			changed[i] = min(change(value), 100)
		}
	}
	return changed
}

// below marks the seconds under a level.
func (n night) below(level float64) (marks []bool) {
	for _, value := range n {
		marks = append(marks, value > 0 && value < level)
	}
	return marks
}

// alarming marks the seconds in which the ward preset has the quantity's low alarm.
func (n night) alarming(t *testing.T, q *contracts.Quantity, settings map[string]string) (marks []bool) {
	t.Helper()
	unit, err := alarms.New(alarms.Config{Name: "ward", NonLatching: true, Beds: []alarms.Bed{{Name: "A", Preset: "ward", Settings: settings}}})
	if err != nil {
		t.Fatal(err)
	}
	for second, value := range n {
		v := contracts.Vitals{Reason: contracts.ReasonSearching}
		if value > 0 {
			v = good(97, 72)
			q.Of(&v).Value = value
		}
		elapsed := time.Duration(second) * time.Second
		unit.Reading(alarms.Now{Elapsed: elapsed, Wall: contracts.Time(0).Add(elapsed)}, reading("A", "", int64(second), v), 0)
		marks = append(marks, slices.Contains(unit.Conditions("A"), q.Low))
	}
	return marks
}

// reached lists the seconds at which a run of marks reaches a length, and counts all marks.
func reached(marks []bool, length int) (at []int, total int) {
	run := 0
	for i, mark := range marks {
		if !mark {
			run = 0
			continue
		}
		run, total = run+1, total+1
		if run == length {
			at = append(at, i)
		}
	}
	return at, total
}

func TestAWardBearsRealAndSickerNights(t *testing.T) {
	t.Parallel()
	spo2, pulse := contracts.Quantities[0], contracts.Quantities[1]
	plainLimit := map[*contracts.Quantity]float64{spo2: 90, pulse: 50}
	// A value is serious once it has been below a level for so many seconds.
	serious := map[*contracts.Quantity]map[float64]int{spo2: {80: 1, 86: 20, 88: 60}, pulse: {40: 20}}
	dips, slow := readNight(t, "sleep04", "spo2"), readNight(t, "slow-pulse3", "pulse_rate")

	table := "| Night | Plain threshold: starts | `ward` without `recurring_hold`: starts | `ward`: starts | Stood | Serious events missed |\n|---|---|---|---|---|---|\n"
	for _, c := range []struct {
		name   string
		of     *contracts.Quantity
		values night
	}{
		{"`sleep04`, SpO2", spo2, dips},
		{"2 points lower", spo2, dips.changed(func(v float64) float64 { return v - 2 })},
		{"4 points lower", spo2, dips.changed(func(v float64) float64 { return v - 4 })},
		{"twice as far from 92 %", spo2, dips.changed(func(v float64) float64 { return 2*v - 92 })},
		{"three times as far below 92 %", spo2, dips.changed(func(v float64) float64 { return min(v, 3*v-2*92) })},
		{"`sleep03`, four times as far below 97 %", spo2, readNight(t, "sleep03", "spo2").changed(func(v float64) float64 { return min(v, 4*v-3*97) })},
		{"`slow-pulse3`, pulse", pulse, slow},
		{"8 beats lower", pulse, slow.changed(func(v float64) float64 { return v - 8 })},
	} {
		alarming := c.values.alarming(t, c.of, nil)
		plain, beyond := reached(c.values.below(plainLimit[c.of]), 1)
		starts, stood := reached(alarming, 1)
		unheld, _ := reached(c.values.alarming(t, c.of, map[string]string{"recurring_hold": "0"}), 1)
		events, missed := map[int]bool{}, 0
		for level, length := range serious[c.of] {
			seconds, _ := reached(c.values.below(level), length)
			for _, at := range seconds {
				events[at] = true
				if !slices.Contains(alarming[at:min(at+3, len(alarming))], true) {
					missed++
				}
			}
		}
		row := fmt.Sprintf("| %s | %d | %d | %d | %.0f %% | %d of %d |\n", c.name, len(plain), len(unheld), len(starts), 100*float64(stood)/float64(beyond), missed, len(events))
		if 10*len(starts) > len(plain) || stood > beyond || missed > 0 {
			t.Errorf("too much, or too little: %s", row)
		}
		table += row
	}
	if manual, err := os.ReadFile("../docs/alarms.md"); err != nil || !strings.Contains(string(manual), table) {
		t.Errorf("docs/alarms.md (%v) should have:\n%s", err, table)
	}
}
