package recording

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"plethora/internal/table"
)

// role is what a column or signal is used for.
type role int

const (
	timeRole role = iota
	redRole
	irRole
	plethRole
	spo2Role
	pulseRole
	perfusionRole
	roles
)

var roleNames = [roles]string{"time", "red", "ir", "pleth", "spo2", "pulse", "perfusion"}

func (r role) String() string { return roleNames[r] }

func roleNamed(name string) (role, bool) {
	i := slices.Index(roleNames[:], strings.ToLower(strings.TrimSpace(name)))
	return role(i), i >= 0
}

// usualNames match the [table.Key] of a column's name. An earlier pattern wins
// over a later one. A number or a site at the end tells several oximeters apart.
var usualNames = func() (all [roles][]*regexp.Regexp) {
	const (
		before    = `(?:ppg|pleth|raw|led|adc|ch|channel|sensor|finger|max3010\d)*`
		after     = `(?:ppg|pleth|raw|led|adc|ch|channel|light|signal|wave|waveform|value|val|data|samples?|counts?|cnt|intensity|amplitude|au|nu|lsb|[mn]?[va]|[6-9]\d\d(?:nm)?)*`
		perMinute = `(?:bpm|1?min|perminute|beatsmin)?`
		site      = `(?:left|right)?(?:finger|hand|foot|toe|ear|forehead)?|(?:pre|post)ductal|s[pa]o2|osat|pleth`
		unitAfter = `(?:pct|percent)?` + perMinute
		unit      = `(?:in)?(?:` + timeUnits + `)?`
	)
	for r, patterns := range [roles][]string{
		timeRole: {
			`(?:elapsed|relative|rel)(?:time)?` + unit,
			`(?:t|(?:sample|unix|epoch)?time(?:stamps?)?|ts|epoch|unix)` + unit + `|` + timeUnits,
			`(?:date(?:and)?time(?:stamp)?|timeanddate|time(?:stamp|ofday)?|(?:clock|local|utc|pc|host|system|device)(?:time(?:stamp)?)?|zeit|uhrzeit|tijd|tid|heure|temps|hora|tiempo|ora|时间|時間|時刻|время)` +
				unit + `(?:utc|local|iso(?:8601)?|h?h?mmss\w*)?`,
		},
		redRole:       {before + `(?:red|rot|rouge|rojo)` + after, `(?:ppg|pleth|led|raw)r|r`},
		irRole:        {before + `(?:ir|nir|ired|infrared|infrarot|infrarouge|infrarrojo)` + after},
		plethRole:     {`(?:spo2|raw|finger)?(?:pleth|ppg|bvp|(?:photo)?plethysmogra(?:m|ph|phy)|pulsewave(?:form)?)` + after, `(?:spo2)?(?:wave|waveform|signal)|` + before + `green` + after},
		spo2Role:      {`(?:s[pa][o0]2|osat|o2sat|sats?|(?:o2|oxygen|bloodoxygen)?saturation|(?:blood)?oxygen|血氧)(?:level|value|pct|perc|percent)?`},
		pulseRole:     {`(?:spo2)?(?:pulse?|pulserate|pr|pouls|pulso|脉率)` + perMinute, `(?:hr|heartrate|bpm)` + perMinute},
		perfusionRole: {`(?:pi|perf|perfusion|perfusionindex)(?:pct|percent)?`},
	} {
		for _, pattern := range patterns {
			all[r] = append(all[r], regexp.MustCompile(`^(?:`+pattern+`)(\d{0,2}|`+site+`)`+unitAfter+`$`))
		}
	}
	return all
}()

// isUsual says whether a name is one that some role goes by.
func isUsual(name string) bool {
	for r := range roles {
		if len(matches([]string{name}, r)) > 0 {
			return true
		}
	}
	return false
}

// match is a column that may have a role, and the number or site that ends its name.
type match struct {
	column int
	ending string
}

func matches(names []string, r role) (found []match) {
	for _, pattern := range usualNames[r] {
		for i, name := range names {
			if part := pattern.FindStringSubmatch(table.Key(name)); part != nil {
				found = append(found, match{i, part[1]})
			}
		}
		if len(found) > 0 {
			break
		}
	}
	return found
}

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
	// values are the roles in use, but for time.
	values []role
	notes  []string
}

func (c *choice) has(r role) bool { return c.columns[r] != absent }

func (c *choice) used() map[string]string {
	used := map[string]string{}
	for r := range roles {
		if c.has(r) {
			used[r.String()] = c.names[c.columns[r]]
		}
	}
	return used
}

// chooser picks columns by their names and by what the user has said.
type chooser struct {
	names []string
	given map[role]int
	found [roles][]match
}

func newChooser(names []string, columns map[string]string) (*chooser, error) {
	c := &chooser{names: names, given: map[role]int{}}
	for r := range roles {
		for key, name := range columns {
			if named, _ := roleNamed(key); named != r {
				continue
			}
			column, err := table.Find(names, name)
			if err != nil && !strings.EqualFold(name, "none") {
				return nil, fmt.Errorf("--column %s: %w", r, err)
			} else if err != nil {
				column = absent
			}
			if other, taken := c.holder(column); taken && other != r {
				return nil, fmt.Errorf("--column gives %q to both %s and %s; give each its own", names[column], other, r)
			}
			c.given[r] = column
		}
	}
	for r := range roles {
		c.found[r] = slices.DeleteFunc(matches(names, r), func(m match) bool {
			_, taken := c.holder(m.column)
			return taken
		})
		if column, ok := c.given[r]; ok {
			if c.found[r] = nil; column != absent {
				c.found[r] = []match{{column: column}}
				if own := matches(names[column:column+1], r); len(own) > 0 {
					c.found[r][0].ending = own[0].ending
				}
			}
		}
	}
	return c, nil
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
		return c.numbers()
	case light:
		return c.pick(lightKind, redRole, irRole)
	case c.present(plethRole):
		return c.pick(plethKind, plethRole)
	case c.present(spo2Role, pulseRole):
		return c.numbers()
	}
	for _, r := range []role{irRole, redRole} {
		if c.present(r) {
			return c.pick(plethKind, r)
		}
	}
	return choice{}, fmt.Errorf("found no red and infrared, pleth, SpO2 or pulse among %s; "+
		"say which is which, as in --column red=NAME --column ir=NAME, or --column pleth=NAME, or --column spo2=NAME; a device's log needs --device", table.List(c.names))
}

func (c *chooser) numbers() (choice, error) {
	return c.pick(numbersKind, spo2Role, pulseRole, perfusionRole)
}

// numbersInstead serves a file whose wave has turned out too slow to use.
func (c *chooser) numbersInstead(tooSlow error) (choice, error) {
	if c.named(redRole, irRole, plethRole) || !c.present(spo2Role, pulseRole) {
		return choice{}, tooSlow
	}
	return c.numbers()
}

func (c *chooser) pick(k kind, wanted ...role) (choice, error) {
	picked := choice{kind: k, names: c.names}
	for r := range roles {
		picked.columns[r] = absent
	}
	// Two columns of time tell the same, so the first will do.
	if c.present(timeRole) {
		picked.columns[timeRole] = c.found[timeRole][0].column
	}
	var doubts []error
	for _, r := range wanted {
		switch found := c.narrow(r, wanted); {
		case len(found) == 1:
			picked.columns[r], picked.values = found[0].column, append(picked.values, r)
		case len(found) == 0, r == perfusionRole:
		case k == numbersKind && c.named(spo2Role, pulseRole):
			picked.notes = append(picked.notes, fmt.Sprintf("going without %s: %v", r, c.doubt(r)))
		default:
			doubts = append(doubts, c.doubt(r))
		}
	}
	if k == plethKind && wanted[0] != plethRole {
		picked.notes = append(picked.notes, "one wavelength gives a pulse rate but no SpO2; if the file has both, name them with --column red=NAME --column ir=NAME")
	}
	if k == plethKind && c.present(spo2Role) {
		picked.notes = append(picked.notes, fmt.Sprintf("a pleth gives a pulse rate only; for the oximeter's own numbers add --column %q", "spo2="+c.names[c.found[spo2Role][0].column]))
	}
	return picked, errors.Join(doubts...)
}

// narrow keeps, of several columns, the one that ends like a partner that the
// user has named: "Pulse 5" goes with "SpO2 5".
func (c *chooser) narrow(r role, partners []role) []match {
	for _, partner := range partners {
		if len(c.found[r]) > 1 && c.named(partner) {
			same := slices.DeleteFunc(slices.Clone(c.found[r]), func(m match) bool { return m.ending != c.found[partner][0].ending })
			if len(same) == 1 {
				return same
			}
		}
	}
	return c.found[r]
}

func (c *chooser) doubt(r role) error {
	var names []string
	for _, m := range c.found[r] {
		names = append(names, c.names[m.column])
	}
	example := names[0]
	if example == names[1] {
		example = fmt.Sprint(c.found[r][0].column + 1)
	}
	return fmt.Errorf("%s could be any of %s; choose one, as in --column %q", r, table.List(names), r.String()+"="+example)
}
