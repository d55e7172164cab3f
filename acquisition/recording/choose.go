package recording

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"plethora/internal/table"
)

// kind is what a source supplies, from best to least.
type kind int

const (
	lightKind kind = iota
	plethKind
	numbersKind
)

const absent = -1

// choice is the columns that a recording is read from.
type choice struct {
	kind    kind
	names   []string
	columns [roles]int
	// named marks the roles whose columns the user has named.
	named [roles]bool
	// values are the roles in use, but for time.
	values []role
	// auxiliary are columns that are read without a role, such as a date or a quality.
	auxiliary []int
	notes     []string
}

func (c *choice) has(r role) bool    { return c.columns[r] != absent }
func (c *choice) name(r role) string { return c.names[c.columns[r]] }

func (c *choice) note(format string, args ...any) {
	c.notes = append(c.notes, fmt.Sprintf(format, args...))
}

func (c *choice) used() map[string]string {
	used := map[string]string{}
	for r := range roles {
		if c.has(r) {
			used[r.String()] = c.name(r)
		}
	}
	return used
}

func (c *choice) unused() (names []string) {
	for i, name := range c.names {
		if name != "" && !slices.Contains(c.columns[:], i) && !slices.Contains(c.auxiliary, i) {
			names = append(names, name)
		}
	}
	return names
}

// misfitError says that a column does not hold what its name claims.
type misfitError struct {
	role   role
	column int
	why    error
}

func (m *misfitError) Error() string { return m.why.Error() }
func (m *misfitError) Unwrap() error { return m.why }

// withoutMisfits tries to open a file until the columns that it chooses hold
// what their names claim. Each try goes without the misfits found before.
func withoutMisfits(try func(misfits []*misfitError) error) error {
	const mostTries = 16
	var misfits []*misfitError
	for {
		err := try(misfits)
		misfit, again := errors.AsType[*misfitError](err)
		if !again || len(misfits) == mostTries {
			return err
		}
		misfits = append(misfits, misfit)
	}
}

// chooser picks columns by their names and by what the user has said.
type chooser struct {
	names   []string
	given   map[role]int
	found   [roles][]match
	misfits []*misfitError
}

func newChooser(names []string, columns map[string]string, misfits []*misfitError) (*chooser, error) {
	c := &chooser{names: names, given: map[role]int{}, misfits: misfits}
	for r := range roles {
		for key, name := range columns {
			if named, _ := roleNamed(key); named != r {
				continue
			}
			if err := c.give(r, name); err != nil {
				return nil, err
			}
		}
	}
	for r := range roles {
		column, given := c.given[r]
		switch {
		case !given:
			c.found[r] = slices.DeleteFunc(matches(names, r), func(m match) bool { return !c.free(r, m.column) })
		case column != absent:
			own, _ := matchName(names[column], r)
			c.found[r] = []match{{column: column, oximeter: own.oximeter}}
		}
	}
	c.dropWeakMatches()
	return c, nil
}

// give records the column that the user has named for a role.
func (c *chooser) give(r role, name string) error {
	column, err := table.Find(c.names, name)
	if err != nil && !strings.EqualFold(name, "none") {
		return fmt.Errorf("--column %s: %w", r, err)
	} else if err != nil {
		column = absent
	}
	if other, taken := c.holder(column); taken && other != r {
		return fmt.Errorf("--column gives %q to both %s and %s; give each its own", c.names[column], other, r)
	}
	c.given[r] = column
	return nil
}

// dropWeakMatches drops the prefixed names that say too little by themselves.
func (c *chooser) dropWeakMatches() {
	alone := func(m match, partner role) bool {
		return !slices.ContainsFunc(c.found[partner], func(p match) bool { return p.oximeter == m.oximeter })
	}
	drop := func(r role, weak func(match) bool) {
		c.found[r] = slices.DeleteFunc(c.found[r], func(m match) bool { return m.prefixed && weak(m) })
	}
	drop(redRole, func(m match) bool { return alone(m, irRole) })
	drop(irRole, func(m match) bool { return alone(m, redRole) })
	drop(pulseRole, func(m match) bool { return m.vague && alone(m, spo2Role) })
	drop(perfusionRole, func(m match) bool { return alone(m, spo2Role) })
	drop(plethRole, func(m match) bool { return c.present(spo2Role) })
}

// suggest offers a column for a role for another reason than its name.
func (c *chooser) suggest(r role, column int) {
	_, given := c.given[r]
	if !given && c.free(r, column) && !slices.ContainsFunc(c.found[r], func(m match) bool { return m.column == column }) {
		c.found[r] = append(c.found[r], match{column: column})
	}
}

// free says whether a column may yet take a role.
func (c *chooser) free(r role, column int) bool {
	_, taken := c.holder(column)
	return !taken && !slices.ContainsFunc(c.misfits, func(m *misfitError) bool { return m.role == r && m.column == column })
}

// holder returns the role to which the user has given a column.
func (c *chooser) holder(column int) (role, bool) {
	for r, given := range c.given {
		if given == column && column != absent {
			return r, true
		}
	}
	return 0, false
}

func (c *chooser) present(among ...role) bool {
	return slices.ContainsFunc(among, func(r role) bool { return len(c.found[r]) > 0 })
}

func (c *chooser) named(among ...role) bool {
	return slices.ContainsFunc(among, func(r role) bool {
		_, given := c.given[r]
		return given && c.present(r)
	})
}

// reject makes a misfit of a role's column, unless the user has named it.
func (c *chooser) reject(picked *choice, r role, why error) error {
	if c.named(r) || picked.kind != numbersKind && r != timeRole && c.named(redRole, irRole) {
		return why
	}
	return &misfitError{r, picked.columns[r], why}
}

// choose picks the best that the file has, unless the user has named another.
func (c *chooser) choose() (choice, error) {
	light := c.present(redRole) && c.present(irRole)
	switch {
	case c.named(redRole, irRole) && light:
		return c.pick(lightKind, redRole, irRole)
	case c.named(plethRole):
		return c.pick(plethKind, plethRole)
	case c.named(redRole, irRole): // one wavelength: see below
	case c.named(spo2Role, pulseRole):
		return c.pick(numbersKind, spo2Role, pulseRole, perfusionRole)
	case light:
		return c.pick(lightKind, redRole, irRole)
	case c.present(plethRole):
		return c.pick(plethKind, plethRole)
	case c.present(spo2Role, pulseRole):
		return c.pick(numbersKind, spo2Role, pulseRole, perfusionRole)
	}
	for _, r := range []role{irRole, redRole} {
		if c.present(r) {
			return c.pick(plethKind, r)
		}
	}
	for _, misfit := range c.misfits {
		if misfit.role != timeRole {
			return choice{}, misfit.why
		}
	}
	return choice{}, fmt.Errorf("found no red and infrared, pleth, SpO2 or pulse among %s; "+
		"say which is which, as in --column red=NAME --column ir=NAME, or --column pleth=NAME, or --column spo2=NAME; a device's log needs --device", table.List(c.names))
}

func (c *chooser) pick(k kind, wanted ...role) (choice, error) {
	picked := choice{kind: k, names: c.names}
	for r := range roles {
		picked.columns[r], picked.named[r] = absent, c.named(r)
	}
	if c.present(timeRole) {
		picked.columns[timeRole] = c.found[timeRole][0].column
	}
	// The other columns follow the oximeter of one that the user has named, or else of the first.
	leader := wanted[max(0, slices.IndexFunc(wanted, func(r role) bool { return c.named(r) }))]
	leading := likeliest(c.found[leader], nil)
	var doubts []error
	for _, r := range wanted {
		switch found := likeliest(c.found[r], leading); {
		case len(found) == 1:
			picked.columns[r], picked.values = found[0].column, append(picked.values, r)
			if found[0].prefixed {
				picked.note("%q is taken as %s by the end of its name", picked.name(r), r)
			}
		case len(found) == 0, r == perfusionRole:
		case k == numbersKind && c.named(spo2Role, pulseRole):
			picked.note("going without %s: %v", r, c.doubt(r, found))
		default:
			doubts = append(doubts, c.doubt(r, found))
		}
	}
	if k == plethKind && wanted[0] != plethRole {
		picked.note("one wavelength gives a pulse rate but no SpO2; if the file has both, name them with --column red=NAME --column ir=NAME")
	}
	c.noteWhatIsLeft(&picked)
	return picked, errors.Join(doubts...)
}

// likeliest keeps the best names for a role. Those of the one leading column's
// oximeter come first: "Pulse 5" goes with "SpO2 5", and "ring_hr" with "ring_spo2".
func likeliest(found, leading []match) []match {
	if len(found) == 0 {
		return nil
	}
	worse := func(a, b match) int {
		same := func(m match) bool { return len(leading) == 1 && m.oximeter == leading[0].oximeter }
		return cmp.Or(
			trueFirst(same(a) && a.oximeter != "", same(b) && b.oximeter != ""),
			trueFirst(!a.prefixed, !b.prefixed),
			cmp.Compare(a.rank, b.rank),
			trueFirst(same(a), same(b)))
	}
	best := slices.MinFunc(found, worse)
	return slices.DeleteFunc(slices.Clone(found), func(m match) bool { return worse(m, best) > 0 })
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	default:
		return 1
	}
}

func (c *chooser) doubt(r role, found []match) error {
	var names []string
	for _, m := range found {
		names = append(names, c.names[m.column])
	}
	example := names[0]
	if example == names[1] {
		example = fmt.Sprint(found[0].column + 1)
	}
	return fmt.Errorf("%s could be any of %s; choose one, as in --column %q", r, table.List(names), r.String()+"="+example)
}

var (
	mentionsPulse = regexp.MustCompile(`puls|heartrate|hr$|cardbeat`)
	// aboutAValue is part of a name that speaks of a measurement without being it.
	aboutAValue = regexp.MustCompile(`shown|quality|status|valid|alarm|limit|pressure`)
)

// noteWhatIsLeft names the misfits, and the columns that a user may expect to
// see in the result and will not.
func (c *chooser) noteWhatIsLeft(picked *choice) {
	for _, misfit := range c.misfits {
		picked.note("%q is not used as %s: %v", c.names[misfit.column], misfit.role, misfit.why)
	}
	left := func(r role, mention *regexp.Regexp) (names []string) {
		if _, given := c.given[r]; given {
			return nil
		}
		for i, name := range c.names {
			key := table.Key(name)
			fits := slices.ContainsFunc(c.found[r], func(m match) bool { return m.column == i })
			hints := !picked.has(r) && mention.MatchString(key) && !aboutAValue.MatchString(key) && !isUsual(name)
			if (fits || hints) && c.free(r, i) && !slices.Contains(picked.columns[:], i) {
				names = append(names, name)
			}
		}
		return names
	}
	if names := left(spo2Role, mentionsSpO2); len(names) > 0 {
		why := [...]string{lightKind: "SpO2 is computed from the raw light", plethKind: "a pleth gives a pulse rate only", numbersKind: "another column may hold SpO2"}[picked.kind]
		picked.note("%s: %s is not used; for the oximeter's own numbers add --column %q", why, table.List(names), "spo2="+names[0])
	} else if _, given := c.given[spo2Role]; !given && picked.kind == numbersKind && !picked.has(spo2Role) && !c.named(pulseRole) && len(picked.unused()) > 0 {
		picked.note("there is no SpO2, only a pulse rate; if one of %s holds it, add --column spo2=NAME", table.List(picked.unused()))
	}
	if names := left(pulseRole, mentionsPulse); len(names) > 0 && picked.kind == numbersKind && !picked.has(pulseRole) && !c.present(pulseRole) {
		picked.note("no column is surely an oximeter's pulse rate, so none of %s is used; to use one add --column %q", table.List(names), "pulse="+names[0])
	}
}
