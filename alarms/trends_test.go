package alarms_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"plethora/acquisition/recording"
	"plethora/contracts"
	"plethora/internal/testenv"
	"plethora/study"
)

func analyze(t *testing.T, file, column string, settings map[string]string) []study.Row {
	t.Helper()
	var options recording.Options
	if column != "" {
		options.Columns = map[string]string{"spo2": "SpO2 " + column, "pulse": "Pulse " + column}
	}
	r, err := recording.Open(testenv.Shared(t, "data/files/"+file), options)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	var rows []study.Row
	if err := study.Analyze(r, study.AnalyzeOptions{Settings: settings}, func(row study.Row) error {
		rows = append(rows, row)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return rows
}

func signalsLow(row study.Row) bool { return slices.Contains(row.Alarms, contracts.SpO2Low) }

func TestLowSpO2StartsAtTheCrossingsOfRealTrends(t *testing.T) {
	for file, crossing := range map[string]int{"hypoxia-trend-1.csv": 404, "hypoxia-trend-3.csv": 386, "hypoxia-trend-5.csv": 314} {
		rows := analyze(t, file, "5", map[string]string{"spo2_low": "88", "alarm_delay": "0s"})
		if start := slices.IndexFunc(rows, signalsLow); start < crossing || start > crossing+2 {
			t.Errorf("%s: the alarm starts at %d s, and the crossing is at %d s", file, start, crossing)
		}
	}
}

// tally compares the default preset with a plain threshold at its low limit.
type tally struct {
	seconds int
	// dips are the runs of values below the limit, each an alarm of a plain
	// threshold; events are the dips that last 10 s or reach 85 %.
	dips, events int
	// sounds counts the alarms that start from silence, and escalations their
	// steps from low to very low.
	sounds, escalations                   int
	missedDips, missedEvents, longestWait int
}

func (c *tally) add(rows []study.Row) {
	const limit = 90
	low := func(row study.Row) bool { return row.SpO2.Quality != contracts.None && row.SpO2.Value < limit }
	c.seconds += len(rows)
	for i, row := range rows {
		starts := func(c contracts.Condition) bool {
			return slices.Contains(row.Alarms, c) && (i == 0 || !slices.Contains(rows[i-1].Alarms, c))
		}
		if starts(contracts.SpO2Low) {
			c.sounds++
		} else if starts(contracts.SpO2VeryLow) {
			c.escalations++
		}
		if !low(row) || i > 0 && low(rows[i-1]) {
			continue
		}
		dip := rows[i:]
		if end := slices.IndexFunc(dip, func(row study.Row) bool { return !low(row) }); end >= 0 {
			dip = dip[:end]
		}
		event := 0
		if len(dip) >= 10 || slices.ContainsFunc(dip, func(row study.Row) bool { return row.SpO2.Value <= 85 }) {
			event = 1
		}
		c.dips, c.events = c.dips+1, c.events+event
		wait := slices.IndexFunc(dip, signalsLow)
		if wait < 0 {
			c.missedDips, c.missedEvents, wait = c.missedDips+1, c.missedEvents+event, len(dip)
		}
		c.longestWait = max(c.longestWait, wait)
	}
}

func (c *tally) row(name string) string {
	return fmt.Sprintf("| %s | %d | %d | %d | %d | %d | %d of %d | %d s |\n",
		name, (c.seconds+30)/60, c.dips, c.sounds, c.escalations, c.missedDips, c.missedEvents, c.events, c.longestWait)
}

func TestTheManualHasTheFiguresOfRealTrends(t *testing.T) {
	var table string
	var all tally
	for _, file := range []string{
		"hypoxia-trend-1.csv", "hypoxia-trend-3.csv", "hypoxia-trend-5.csv",
		"annotations_and_signals2.edf", "PulseOximetry3.EDF", "Discontinuous2.edf", "contec-export.csv",
	} {
		columns := []string{""}
		if strings.HasPrefix(file, "hypoxia") {
			columns = []string{"1", "2", "4", "5"} // four oximeters on one person
		}
		var one tally
		for _, column := range columns {
			rows := analyze(t, file, column, nil)
			one.add(rows)
			all.add(rows)
		}
		table += one.row("`" + file + "`")
	}
	table += all.row("All")
	if manual, err := os.ReadFile("../docs/alarms.md"); err != nil || !strings.Contains(string(manual), table) {
		t.Errorf("docs/alarms.md (%v) should have:\n%s", err, table)
	}
}
