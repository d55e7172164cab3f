package study

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"plethora/contracts"
	"plethora/internal/table"
)

// printedAlarms is how many alarms the readable report lists.
const printedAlarms = 20

// Analysis is the report of one recording: how it was read, and what was found.
type Analysis struct {
	File   string `json:"file"`
	Format string `json:"format"`
	// Columns gives the file's name for each role in use.
	Columns map[string]string `json:"columns,omitempty"`
	// Unused has the names of the file's other columns or signals.
	Unused []string `json:"unused,omitempty"`
	// Rate is in samples a second, or 0 for a device's log.
	Rate  float64  `json:"rate,omitempty"`
	Notes []string `json:"notes,omitempty"`
	// Probe is absent where Plethora did not compute the SpO2.
	Probe    *contracts.Profile `json:"probe,omitempty"`
	Settings contracts.Settings `json:"settings"`
	Summary  Summary            `json:"summary"`
	// Error says why the analysis ended before the file did.
	Error string `json:"error,omitempty"`
}

// Cautions are what a reader of the values must know about them.
func (a *Analysis) Cautions() (all []string) {
	if a.Summary.Simulated {
		all = append(all, "the recording is simulated, not a person's")
	}
	if a.Probe != nil && !a.Probe.Validated {
		all = append(all, fmt.Sprintf("the probe profile %s is not validated, so SpO2 may be several points off", a.Probe.Name))
	}
	return all
}

// WriteText writes the report for a person to read.
func (a *Analysis) WriteText(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	s := &a.Summary
	fmt.Fprintf(w, "File\t%s\n", strings.Trim(fmt.Sprintf("%q", a.File), `"`))
	fmt.Fprintf(w, "Read as\t%s\n", a.reading())
	if len(a.Unused) > 0 {
		fmt.Fprintf(w, "Not used\t%s\n", table.List(a.Unused))
	}
	fmt.Fprintf(w, "Length\t%s\n", clockText(s.Seconds))
	if a.Error != "" {
		fmt.Fprintf(w, "INCOMPLETE\tthe rest could not be read\n")
	}
	switch {
	case s.Finished:
		fmt.Fprintf(w, "Values\tthe oximeter's own numbers, not recomputed\n")
	case a.Probe == nil:
		fmt.Fprintf(w, "Values\tpulse rate only: SpO2 needs red and infrared light\n")
	default:
		fmt.Fprintf(w, "Values\tcomputed from raw light, with the probe profile %s\n", a.Probe.Name)
	}
	for _, caution := range a.Cautions() {
		fmt.Fprintf(w, "CAUTION\t%s\n", caution)
	}
	averaging := fmt.Sprintf("%d s", a.Settings.Averaging)
	if s.Finished {
		averaging = "set on the device"
	}
	var limits []string
	for _, q := range contracts.Quantities {
		if low, high := q.Limits(&a.Settings); low+high > 0 {
			limits = append(limits, fmt.Sprintf("%s %s-%s %s", q.Word, limitText(low), limitText(high), q.Unit))
		}
	}
	fmt.Fprintf(w, "Settings\t%s: %s, averaging %s, alarm delay up to %d s\n", a.Settings.Preset, strings.Join(limits, ", "), averaging, a.Settings.AlarmDelay)

	fmt.Fprintf(w, "\n\tmedian\tlowest\thighest\tgood\tquestionable\tnone\n")
	s.SpO2.write(w, "% SpO2")
	for i, q := range contracts.Quantities {
		if spread := s.spreads()[i]; spread != &s.SpO2 {
			(*spread).write(w, q.Short+" "+q.Unit)
		}
	}
	s.Perfusion.write(w, "Perfusion %")
	s.Ratio.write(w, "Ratio R")
	fmt.Fprintf(w, "The first three columns describe good values; the last three are shares of the time.\n")
	if s.BelowLimit > 0 {
		fmt.Fprintf(w, "A good SpO2 was below %d %% for %s.\n", a.Settings.SpO2Low, clockText(s.BelowLimit))
	}
	if len(s.Reasons) > 0 {
		fmt.Fprintf(w, "\nWhy values were not good\n")
	}
	for _, r := range s.Reasons {
		fmt.Fprintln(w, strings.TrimSuffix(fmt.Sprintf("  %s\t%s  %s", r.Reason, clockText(r.Seconds), r.Detail), "  "))
	}
	s.writeAlarms(w)
	fmt.Fprintln(w, "\nPlethora is not a certified medical device. Do not base care on these figures.")
	return w.Flush()
}

func limitText(limit int) string {
	if limit == 0 {
		return "off"
	}
	return strconv.Itoa(limit)
}

func (a *Analysis) reading() string {
	parts := []string{a.Format}
	if a.Rate > 0 {
		parts = append(parts, fmt.Sprintf("%.6g Hz", a.Rate))
	}
	for _, role := range []string{"time", "red", "ir", "pleth", "spo2", "pulse", "perfusion"} {
		if name, used := a.Columns[role]; used {
			parts = append(parts, fmt.Sprintf("%s=%q", role, name))
		}
	}
	return strings.Join(parts, ", ")
}

func (s *Spread) write(w io.Writer, name string) {
	if s == nil {
		return
	}
	figures := "--\t--\t--"
	if s.Good > 0 {
		figures = fmt.Sprintf("%g\t%g\t%g", s.Median, s.Lowest, s.Highest)
	}
	percent := 100 / float64(max(1, s.Good+s.Questionable+s.None))
	fmt.Fprintf(w, "%s\t%s\t%.1f %%\t%.1f %%\t%.1f %%\n", name, figures, float64(s.Good)*percent, float64(s.Questionable)*percent, float64(s.None)*percent)
}

func (s *Summary) writeAlarms(w io.Writer) {
	var counts []string
	total := 0
	for _, c := range slices.Sorted(maps.Keys(s.AlarmCounts)) {
		counts, total = append(counts, fmt.Sprintf("%d %s", s.AlarmCounts[c], c)), total+s.AlarmCounts[c]
	}
	if total == 0 {
		counts = []string{"none"}
	}
	fmt.Fprintf(w, "\nAlarms: %s\n", strings.Join(counts, ", "))
	for _, a := range s.Alarms[:min(len(s.Alarms), printedAlarms)] {
		fmt.Fprintf(w, "  %s to %s\t%s\t%s\n", clockText(a.From), clockText(a.To), a.Condition, a.Why)
	}
	if total > printedAlarms {
		fmt.Fprintf(w, "  and %d more; --format csv shows every second\n", total-printedAlarms)
	}
}

func clockText(seconds int64) string {
	return fmt.Sprintf("%d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
}
