package recording

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"plethora/internal/table"
)

// mostUnreadable is how many rows in a row may lack a readable time or number.
const mostUnreadable = 1000

// row is one line of a table: its time as written, and its values by role.
type row struct {
	line    int
	stamp   float64
	values  [roles]float64
	doubted [roles]bool
}

// rows reads the chosen columns of a table.
type rows struct {
	table *table.Reader
	// columns are those to read, by role.
	columns [roles]int
	stamps  *stamps // nil if there is no time
	// verdicts are the columns in which Plethora's own tables judge a value.
	verdicts [roles]int
	// mark is the column that says whether the rows are simulated.
	mark      int
	simulated bool

	previous row
	// seen marks the roles that have had a value.
	seen       [roles]bool
	unreadable int
	streak     int
	firstFault error
}

func (s *source) openTable(in io.Reader, options Options) error {
	t, err := table.Open(in, func(name string) bool {
		for _, given := range options.Columns {
			if table.Key(given) == table.Key(name) {
				return true
			}
		}
		return isUsual(name)
	})
	if err != nil {
		return err
	}
	c, err := newChooser(t.Header, options.Columns)
	if err != nil {
		return err
	}
	keys := make([]string, len(t.Header))
	for i, name := range t.Header {
		keys[i] = table.Key(name)
	}
	date := slices.IndexFunc(keys, func(key string) bool { return slices.Contains([]string{"date", "datum", "fecha", "日期"}, key) })
	if _, given := c.given[timeRole]; !given && !c.present(timeRole) && date != absent && options.Rate == 0 {
		c.found[timeRole] = []match{{column: date}}
	}
	s.format = "CSV"
	if s.choice, err = c.choose(); err != nil {
		return err
	}

	r := &rows{table: t, columns: s.choice.columns, mark: slices.Index(keys, "simulated")}
	for role := range roles {
		r.verdicts[role] = slices.Index(keys, role.String()+"quality")
	}
	if s.choice.has(timeRole) {
		r.stamps = newStamps(t, r.columns[timeRole], date)
	}
	// The numbers are read as well until the wave is known to be fast enough.
	if instead, err := c.numbersInstead(errTooSlow); err == nil {
		for _, role := range instead.values {
			r.columns[role] = instead.columns[role]
		}
	}
	line := newTimeline(r, options.Rate, c.present(redRole, irRole, plethRole))
	err = line.measure(s.choice.kind)
	if errors.Is(err, errTooSlow) {
		if s.choice, err = c.numbersInstead(err); err == nil {
			err = line.measure(numbersKind)
		}
	}
	if err != nil {
		return err
	}
	r.columns = s.choice.columns
	if s.choice.has(spo2Role) && areFractions(line.head) {
		return fmt.Errorf("%q holds fractions of 1; write SpO2 in percent", t.Header[r.columns[spo2Role]])
	}
	s.tracks, s.start, s.simulated, s.remarks = []*track{line.track(&s.choice)}, line.start, r.simulated, r.remarks
	return nil
}

func areFractions(head []row) bool {
	return slices.ContainsFunc(head, func(r row) bool { return r.values[spo2Role] > 0.5 && r.values[spo2Role] < 1 }) &&
		!slices.ContainsFunc(head, func(r row) bool { return r.values[spo2Role] > 1 })
}

// next reads on to a row of data. A value that cannot be read is missing; a
// row whose time cannot be read is left out.
func (r *rows) next(into *row) error {
	for {
		if err := r.table.Next(); err != nil {
			return r.ending(err)
		}
		usable, fault := r.parse(into)
		if errors.Is(fault, table.ErrAmbiguous) || errors.Is(fault, errCutOff) {
			return fault
		}
		if fault == nil {
			r.streak = 0
		} else if !r.isClosing(usable) {
			if r.unreadable++; r.firstFault == nil {
				r.firstFault = fault
			}
			if r.streak++; r.streak > mostUnreadable {
				return fmt.Errorf("%d rows on end cannot be read, up to %w", mostUnreadable, fault)
			}
		}
		if usable {
			if r.previous.line == 0 && r.mark != absent {
				r.simulated = slices.Contains([]string{"true", "yes", "1"}, strings.ToLower(r.table.Text(r.mark)))
			}
			r.previous = *into
			return nil
		}
	}
}

// ending turns the end of a table that has given nothing into an error.
func (r *rows) ending(err error) error {
	if !errors.Is(err, io.EOF) {
		return err
	}
	if r.firstFault != nil && !slices.Contains(r.seen[:], true) {
		return fmt.Errorf("no row can be read: %w", r.firstFault)
	}
	for _, role := range []role{redRole, irRole, plethRole} {
		if column := r.columns[role]; column != absent && !r.seen[role] {
			return fmt.Errorf("the column %q holds no number; to go without it, add --column %s=none", r.table.Header[column], role)
		}
	}
	return io.EOF
}

// isClosing accepts a remark or a row of totals after some data.
func (r *rows) isClosing(usable bool) bool {
	return !usable && r.previous.line > 0 && (r.table.Remark() || r.isTotal())
}

func (r *rows) isTotal() bool {
	return slices.Contains([]string{"total", "totals", "sum", "mean", "average", "min", "max", "minimum", "maximum"}, table.Key(r.table.Text(0)))
}

var errCutOff = errors.New("the file is cut off")

func (r *rows) parse(into *row) (usable bool, fault error) {
	t := r.table
	*into = row{line: t.Line()}
	if r.stamps != nil {
		if into.stamp, fault = r.stamps.read(); fault != nil {
			if t.Unfinished(r.stamps.column) && !t.Remark() {
				fault = fmt.Errorf("%w in line %d", errCutOff, into.line)
			}
			return false, fault
		}
	} else if first := t.Bytes(0); len(first) > 2 && first[0] > '9' && r.isTotal() {
		return false, nil
	}
	for role := redRole; role < roles; role++ {
		column := r.columns[role]
		if column == absent {
			continue
		}
		v, err := t.Number(column)
		if fault == nil {
			fault = err
		}
		if before := r.previous.values[role]; t.Unfinished(column) && isStump(role, t.Bytes(column), v, before) {
			return false, fmt.Errorf("%w in line %d: it ends in %q where the line before has %g", errCutOff, into.line, t.Text(column), before)
		}
		into.values[role], r.seen[role] = v, r.seen[role] || !math.IsNaN(v)
		into.doubted[role] = r.verdicts[role] != absent && string(t.Bytes(r.verdicts[role])) == "questionable"
	}
	return fault == nil || r.stamps != nil || !t.Remark() || strings.HasPrefix(t.Text(0), "#"), fault
}

// isStump says whether a file's very last cell has lost its end. A number that
// has lost a digit is a tenth of the one before, unless it may pass through 0.
func isStump(r role, cell []byte, value, before float64) bool {
	if len(cell) == 0 {
		return before > 0
	}
	return r != plethRole && r != perfusionRole && value > 0 && value < before/5 && before != 255
}

func (r *rows) remarks() []string {
	switch r.unreadable {
	case 0:
		return nil
	case 1:
		return []string{fmt.Sprintf("one row counts as missing: %v", r.firstFault)}
	default:
		return []string{fmt.Sprintf("%d rows count as missing, the first at %v", r.unreadable, r.firstFault)}
	}
}
