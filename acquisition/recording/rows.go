package recording

import (
	"cmp"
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
	line  int
	stamp float64
	// clock is the time by a clock beside a counter, or NaN.
	clock        float64
	values       [roles]float64
	questionable [roles]bool
}

// rowReader gives rows in order, and then io.EOF.
type rowReader interface {
	next(*row) error
	// unit returns what the file says that a role's values are measured in, or "".
	unit(role) string
}

// rows reads the chosen columns of a table.
type rows struct {
	table *table.Reader
	// columns are those to read, by role.
	columns [roles]int
	stamps  *stamps // nil if there is no time
	clock   *stamps // nil unless stamps is a counter with a clock beside it
	// byPlace means that a row's cells are taken as they stand, however few.
	byPlace bool
	// verdicts are the columns in which Plethora's own tables judge a value.
	verdicts [roles]int
	// simulatedColumn is the column that says whether the rows are simulated.
	simulatedColumn int
	simulated       bool

	previous row
	// seen marks the roles that have had a value.
	seen       [roles]bool
	unreadable int
	streak     int
	firstFault error
}

func (r *rows) unit(of role) string {
	if column := r.columns[of]; column < len(r.table.Units) {
		return r.table.Units[column]
	}
	return ""
}

// next reads on to a row of data. A value that cannot be read is missing; a
// row whose time cannot be read is left out.
func (r *rows) next(into *row) error {
	for {
		// Rows that have run together have lost a time, so only the clock can bridge them.
		err := r.table.Next()
		if bridged := errors.Is(err, table.ErrLongRow) && r.stamps != nil && r.previous.line > 0; err != nil && !bridged {
			return r.ending(err)
		}
		usable, fault := r.parse(into, err != nil)
		if errors.Is(fault, table.ErrAmbiguous) || errors.Is(fault, errCutOff) {
			return fault
		}
		if err := r.countFault(usable, fault); err != nil {
			return err
		}
		if usable {
			if r.previous.line == 0 && r.simulatedColumn != absent {
				r.simulated = slices.Contains([]string{"true", "yes", "1"}, strings.ToLower(r.table.Text(r.simulatedColumn)))
			}
			r.previous = *into
			return nil
		}
	}
}

// countFault keeps count of the rows that cannot be read, and gives up after too
// many on end. A monitor may lack a cell for hours, so that is no reason to.
func (r *rows) countFault(usable bool, fault error) error {
	if fault == nil {
		r.streak = 0
	}
	if fault == nil || r.isClosing(usable) {
		return nil
	}
	r.unreadable++
	r.firstFault = cmp.Or(r.firstFault, fault)
	if !errors.Is(fault, table.ErrMisplaced) {
		r.streak++
	}
	if r.streak > mostUnreadable {
		return fmt.Errorf("%d rows on end cannot be read, up to %w", mostUnreadable, fault)
	}
	return nil
}

// ending turns the end of a table that has given nothing into an error.
func (r *rows) ending(err error) error {
	if !errors.Is(err, io.EOF) {
		return err
	}
	if r.firstFault != nil && !slices.Contains(r.seen[:], true) {
		if errors.Is(r.firstFault, table.ErrMisplaced) {
			return fmt.Errorf("no row can be read, from %w; correct the header, or give the columns by number, as in --column spo2=3", r.firstFault)
		}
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

// parse reads the row, which is long if it has more cells than the header.
func (r *rows) parse(into *row, long bool) (usable bool, fault error) {
	t := r.table
	*into = row{line: t.Line(), clock: math.NaN()}
	if r.stamps != nil {
		into.stamp, fault = r.stamps.read()
		if fault != nil {
			if t.Unfinished(r.stamps.column) && !t.Remark() {
				fault = fmt.Errorf("%w in line %d", errCutOff, into.line)
			}
			return false, fault
		}
	} else if first := t.Bytes(0); len(first) > 2 && first[0] > '9' && r.isTotal() {
		return false, nil
	}
	if r.clock != nil {
		if at, err := r.clock.read(); err == nil {
			into.clock = at
		}
	}
	for role := redRole; role < roles; role++ {
		column := r.columns[role]
		if column == absent {
			continue
		}
		v, err := t.Number(column)
		if misplaced := t.Misplaced(column); misplaced != nil && (long || !r.byPlace) {
			v, err = math.NaN(), misplaced
		}
		fault = cmp.Or(fault, err)
		if before := r.previous.values[role]; t.Unfinished(column) && isTruncated(role, t.Bytes(column), v, before) {
			return false, fmt.Errorf("%w in line %d: it ends in %q where the line before has %g", errCutOff, into.line, t.Text(column), before)
		}
		into.values[role], r.seen[role] = v, r.seen[role] || !math.IsNaN(v)
		into.questionable[role] = r.verdicts[role] != absent && string(t.Bytes(r.verdicts[role])) == "questionable"
	}
	return fault == nil || r.stamps != nil || !t.Remark() || strings.HasPrefix(t.Text(0), "#"), fault
}

// isTruncated says whether a file's very last cell has lost its end. A number that
// has lost a digit is a tenth of the one before, unless it may pass through 0.
func isTruncated(r role, cell []byte, value, before float64) bool {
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
