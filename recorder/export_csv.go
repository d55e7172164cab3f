package recorder

import (
	"cmp"
	"context"
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"plethora/contracts"
	"plethora/internal/valuecsv"
)

var (
	valueColumns    = append(strings.Split(valuecsv.Header, ","), "recorded_utc", "simulated")
	identityColumns = []string{"stay", "patient_id", "patient_name"}
)

// csvWriter writes a row for each second.
type csvWriter struct {
	out *csv.Writer
	row []string
	// Alarms move from coming to active as the rows reach them.
	coming, active []cause
	story          *story
	// last is the second of the last row.
	last int64
}

// cause is a time for which an alarm's cause was present.
type cause struct {
	*signalled
	selection
}

func newCSVWriter(w io.Writer, alarms []*signalled) *csvWriter {
	s := &csvWriter{out: csv.NewWriter(w)}
	for _, a := range alarms {
		for _, present := range a.causes() {
			s.coming = append(s.coming, cause{a, present})
		}
	}
	slices.SortStableFunc(s.coming, func(a, b cause) int { return cmp.Compare(a.from, b.from) })
	return s
}

func (x *export) writeCSV(ctx context.Context, create func(string) (io.Writer, error)) error {
	pieces := x.vitalsPieces()
	if len(pieces) == 0 {
		return refuse(contracts.NotFound, "no readings were recorded in this time, only waveforms; choose edf or wfdb")
	}
	w, err := create(".csv")
	if err != nil {
		return err
	}
	s, final := newCSVWriter(w, x.alarms), pieces[len(pieces)-1]
	s.story, s.last = x.story, final.position(final.part.next-1)
	header, identities := valueColumns, map[place][]string{}
	if !x.Anonymous {
		header = slices.Concat(valueColumns, identityColumns)
		for _, stay := range x.stays {
			p := stay.Patient
			identities[stay.place()] = []string{escapeFormula(stay.ID), escapeFormula(p.ID), escapeFormula(strings.TrimSpace(p.Given + " " + p.Family))}
		}
	}
	_ = s.out.Write(slices.Concat(header, valuecsv.LaterHeader(), storyColumns, []string{"computed_afterwards"})) // the writer keeps its first error
	next, nobody := pieces[0].position(pieces[0].part.first), make([]string, len(header)-len(valueColumns))
	for i, p := range pieces {
		first := p.position(p.part.first)
		// No sample comes before an epoch's second 0, so it has no reading to lack.
		opens := p.part.first == 1 && p.leg.first == 0 && (i == 0 || next < first)
		for ; next < first-count(opens); next++ {
			s.write(next, x.timeOf(next), &contracts.Vitals{Reason: contracts.ReasonGap}, p.simulated, nobody)
		}
		if opens {
			s.write(first-1, p.timeOf(0), &contracts.Vitals{Reason: contracts.ReasonSearching}, p.simulated, identities[p.place])
		}
		err := x.eachSecond(ctx, &p, func(v *contracts.Vitals) {
			s.write(p.position(v.Second), p.timeOf(v.Second), v, p.simulated, identities[p.place])
			next = p.position(v.Second) + 1
		})
		if err := cmp.Or(err, s.out.Error()); err != nil {
			return err
		}
	}
	s.out.Flush()
	return s.out.Error()
}

func (s *csvWriter) write(second int64, at contracts.Time, v *contracts.Vitals, simulated bool, identity []string) {
	s.row = valuecsv.AppendCells(s.row[:0], second, v, s.alarmsAt(at))
	escapeFormulas(s.row) // a reason or a condition is text from the bus
	s.row = append(s.row, csvTime(at), strconv.FormatBool(simulated))
	s.row = append(s.row, identity...)
	released := len(s.row)
	s.row = s.story.appendCells(valuecsv.AppendLaterCells(s.row, v), at, second == s.last)
	escapeFormulas(s.row[released:])
	s.row = append(s.row, strconv.FormatBool(v.Afterwards))
	_ = s.out.Write(s.row)
}

func escapeFormulas(cells []string) {
	for i, text := range cells {
		cells[i] = escapeFormula(text)
	}
}

// alarmsAt lists a second's conditions as plethora analyze does: most urgent
// first, without what is only latched, and with SpO2 low beside SpO2 very low.
func (s *csvWriter) alarmsAt(at contracts.Time) []contracts.Condition {
	// A second's alarms are logged between its last sample, which is a little
	// before it, and the next second's.
	at = at.Add(-150 * time.Millisecond)
	next := at.Add(time.Second)
	s.active = slices.DeleteFunc(s.active, func(c cause) bool { return c.to < next })
	for ; len(s.coming) > 0 && s.coming[0].from < next; s.coming = s.coming[1:] {
		if c := s.coming[0]; c.from >= at || c.to >= next {
			s.active = append(s.active, c)
		}
	}
	slices.SortStableFunc(s.active, func(a, b cause) int { return b.urgency() - a.urgency() })
	var conditions []contracts.Condition
	add := func(c contracts.Condition) {
		if !slices.Contains(conditions, c) {
			conditions = append(conditions, c)
		}
	}
	for _, c := range s.active {
		add(c.Condition)
		if c.Condition == contracts.SpO2VeryLow {
			add(contracts.SpO2Low)
		}
	}
	return conditions
}

// escapeFormula keeps a spreadsheet from taking text for a formula, also one that splits
// rows at semicolons or tabs.
func escapeFormula(text string) string {
	var safe strings.Builder
	atStart := true // a cell may begin here
	for _, c := range text {
		if atStart && strings.ContainsRune("=+-@＝＋－＠", c) {
			safe.WriteByte('\'')
		}
		safe.WriteRune(c)
		atStart = strings.ContainsRune(";\t\r\n", c) || atStart && (c == ' ' || c == '"')
	}
	return safe.String()
}
