package study

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"plethora/contracts"
	"plethora/internal/report"
	"plethora/internal/table"
)

// printedAlarms is how many episodes the readable report lists.
const printedAlarms = 20

const disclaimer = "Plethora is not a certified medical device. Do not base care on these figures."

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
	// Clock is the start as the file writes it, if it does: on 1 January 1970 for no date.
	Clock time.Time `json:"-"`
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
	fmt.Fprintf(w, "Values\t%s\n", a.origin())
	for _, caution := range a.Cautions() {
		fmt.Fprintf(w, "CAUTION\t%s\n", caution)
	}
	fmt.Fprintf(w, "Settings\t%s\n", a.settings())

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
	if s.Night != nil && s.Night.SpO2.Below > 0 {
		fmt.Fprintf(w, "A good SpO2 was below %d %% for %s. That is the alarm limit, which goes by values before rounding.\n",
			a.Settings.SpO2Low, clockText(s.Night.SpO2.Below))
	}
	s.Night.writeSpO2(w)
	if len(s.Reasons) > 0 {
		fmt.Fprintf(w, "\nWhy values were not good\n")
	}
	for _, r := range s.Reasons {
		fmt.Fprintln(w, strings.TrimSuffix(fmt.Sprintf("  %s\t%s  %s", r.Reason, clockText(r.Seconds), r.Detail), "  "))
	}
	s.writeAlarms(w)
	fmt.Fprintln(w, "\n"+disclaimer)
	return w.Flush()
}

// origin says where the values come from.
func (a *Analysis) origin() string {
	switch {
	case a.Summary.Finished:
		return "the oximeter's own numbers, not recomputed"
	case a.Probe == nil:
		return "pulse rate only: SpO2 needs red and infrared light"
	default:
		return "computed from raw light, with the probe profile " + a.Probe.Name
	}
}

func (a *Analysis) settings() string {
	averaging := fmt.Sprintf("%d s", a.Settings.Averaging)
	if a.Summary.Finished {
		averaging = "set on the device"
	}
	var limits []string
	for _, q := range contracts.Quantities {
		if low, high := q.Limits(&a.Settings); low+high > 0 {
			limits = append(limits, fmt.Sprintf("%s %s-%s %s", q.Word, limitText(low), limitText(high), q.Unit))
		}
	}
	return fmt.Sprintf("%s: %s, averaging %s, alarm delay up to %d s", a.Settings.Preset, strings.Join(limits, ", "), averaging, a.Settings.AlarmDelay)
}

// writeSpO2 writes the times at each SpO2, and the desaturations with their rule.
func (n *Night) writeSpO2(w io.Writer) {
	if n == nil || n.SpO2.Good == 0 {
		return
	}
	fmt.Fprintf(w, "\nTime at each good SpO2, in whole numbers\n")
	for _, row := range n.timeTable()[1:] {
		fmt.Fprintf(w, "  %s\n", strings.Join(row, "\t"))
	}
	fmt.Fprintf(w, "\nDesaturations\n")
	for _, row := range n.desaturationTable()[1:] {
		fmt.Fprintf(w, "  %s\t%s\t%s an hour\n", row[0], row[1], row[2])
	}
	fmt.Fprint(w, report.Paragraph("  ", n.SpO2.Rule))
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
	n := s.Night
	if n == nil || n.EpisodeCount == 0 {
		return
	}
	fmt.Fprintf(w, "Episodes: %d\n", n.EpisodeCount)
	for _, e := range n.Episodes[:min(len(n.Episodes), printedAlarms)] {
		from, to := int64(e.Start.Sub(n.Start).Seconds()), int64(n.endOf(e).Sub(n.Start).Seconds())
		fmt.Fprintf(w, "  %s to %s\t%s\t%s\n", clockText(from), clockText(to), e.Condition, cmp.Or(e.Worst.String(), e.Why))
	}
	if n.EpisodeCount > printedAlarms {
		fmt.Fprintf(w, "  and %d more; --format html lists them, and --format csv shows every second\n", n.EpisodeCount-printedAlarms)
	}
}

func clockText(seconds int64) string {
	return fmt.Sprintf("%d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
}
