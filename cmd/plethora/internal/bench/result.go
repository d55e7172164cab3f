package bench

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

// Result is all that a run measured.
type Result struct {
	Beds    int     `json:"beds"`
	Surge   int     `json:"surge"`
	Seconds float64 `json:"duration_s"`
	Figures
	Delivery
	// Alarms is the latency of those messages that a reading made the alarms send.
	Alarms Latency `json:"alarms"`
	Stages []Stage `json:"stages"`
	// Of the Samples that were due, Lost are not in the record. LostReadings
	// counts the bed-seconds that have no reading there.
	Samples      int64    `json:"samples"`
	Lost         int64    `json:"lost"`
	LostReadings int64    `json:"lost_readings"`
	Floor        Figures  `json:"floor"`
	Timeline     []Moment `json:"timeline"`
	// LeftOff names what the run did not include.
	LeftOff []string `json:"left_off"`
}

// Latency is in milliseconds, from when a frame's last sample was due.
type Latency struct {
	Messages int     `json:"messages"`
	P50      float64 `json:"p50_ms"`
	P95      float64 `json:"p95_ms"`
	P99      float64 `json:"p99_ms"`
	Max      float64 `json:"max_ms"`
}

// Stage is one stage's part of the latency.
type Stage struct {
	Name string `json:"stage"`
	Latency
}

// Figures are latency and cost, the generator and the clients included.
type Figures struct {
	Latency
	// CutOff counts how often a client's stream broke.
	CutOff int     `json:"clients_cut_off"`
	Cores  float64 `json:"cores"`
	RSS    float64 `json:"rss_mb"`
	Disk   float64 `json:"disk_mb_per_s"`
}

// Moment is the figures of a few seconds.
type Moment struct {
	Second float64 `json:"second"`
	Figures
	FirstUnit Beds `json:"first_unit"`
}

func (m Moment) String() string {
	line := fmt.Sprintf("%5.0f s  p99 %7.1f ms  %.2f cores  %5.0f MB  disk %5.1f MB/s", m.Second, m.P99, m.Cores, m.RSS, m.Disk)
	if m.Messages == 0 {
		line += "  no readings"
	}
	if unit := m.FirstUnit; unit.Late > 0 || len(unit.UnitAlarms) > 0 {
		line += fmt.Sprintf("  first unit: %d beds current, %d late; %s", unit.Current, unit.Late, strings.Join(unit.UnitAlarms, " "))
	}
	return line
}

// WriteText writes the result for people.
func (r *Result) WriteText(w io.Writer) error {
	fmt.Fprintf(w, "%d simulated beds", r.Beds)
	if r.Surge > 0 {
		fmt.Fprintf(w, ", with a surge of %d more,", r.Surge)
	}
	fmt.Fprintf(w, " for %g s\n\n", r.Seconds)
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "Latency, ms\tp50\tp95\tp99\tmax\tmessages")
	rows := []Stage{{"sample to client", r.Latency}, {"of these, alarms", r.Alarms}}
	for _, stage := range r.Stages {
		rows = append(rows, Stage{"  " + stage.Name, stage.Latency})
	}
	for _, row := range append(rows, Stage{"floor", r.Floor.Latency}) {
		fmt.Fprintf(table, "%s\t%.1f\t%.1f\t%.1f\t%.1f\t%d\n", row.Name, row.P50, row.P95, row.P99, row.Max, row.Messages)
	}
	fmt.Fprintln(table, "\nCost\tsystem\tfloor\tratio")
	cost := func(format string, system, floor float64) {
		ratio := "-"
		if floor > 0 {
			ratio = fmt.Sprintf("%.1f", system/floor)
		}
		fmt.Fprintf(table, format+"\t%s\n", system, floor, ratio)
	}
	cost("cores\t%.3f\t%.3f", r.Cores, r.Floor.Cores)
	cost("peak memory, MB\t%.0f\t%.0f", r.RSS, r.Floor.RSS)
	cost("disk, MB/s\t%.2f\t%.2f", r.Disk, r.Floor.Disk)
	fmt.Fprintf(table, "\nLost: %d of %d samples, and %d readings. Clients were cut off %d times.\n", r.Lost, r.Samples, r.LostReadings, r.CutOff)
	fmt.Fprintf(table, "Never arrived: %d of %d messages, with a client on all %d units. Each counts as 4 s above.\n", r.Missing, r.Due, r.Units)
	fmt.Fprintf(table, "Without an alarm: %d of %d scripted desaturations.", r.Unalarmed, r.Desaturations)
	if r.Desaturations == 0 {
		fmt.Fprint(table, " It takes 6 beds and 27 s to script one.")
	} else if r.Unalarmed > 0 {
		fmt.Fprintf(table, " The first are at %s.", strings.Join(r.UnalarmedBeds, ", "))
	}
	fmt.Fprintf(table, "\nLeft off: %s.\n", strings.Join(r.LeftOff, "; "))
	return table.Flush()
}
