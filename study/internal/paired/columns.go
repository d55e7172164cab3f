package paired

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"plethora/internal/table"
)

// roles gives, for each role, patterns of a column's [table.Key], likeliest first.
var roles = map[string][]*regexp.Regexp{
	"reference":       patterns(`sao2|ref|reference`, `(ref|reference)(sao2|spo2|value|saturation)|(sao2|spo2)ref.*|coox.*|so2|fo2hb`, `.*sao2.*`),
	"spo2":            patterns(`spo2`, `(test|device)?(pulseox|pulseoximeter|pulseoximetry|oximeter|reading)`, `.*spo2.*`),
	"pulse":           patterns(`(pulse|pulserate|pr)(bpm|1min|min)?`, `(test|device|oximeter|spo2)(pulse|pulserate|pr|hr)(bpm|1min|min)?`),
	"pulse_reference": patterns(`(ecg|ekg)(hr|rate|heartrate|pulse)?(bpm|1min|min)?|(ref|reference|simulator)(pulse|pulserate|pr|hr|heartrate)(bpm|1min|min)?|(pulse|pulserate|pr|hr|heartrate)(ref|reference|ecg|ekg)(bpm|1min|min)?`, `(hr|heartrate)(bpm|1min|min)?`),
	"simulated":       patterns(`(is)?(simulated|synthetic)|simulation|simulator`),
	"subject":         patterns(`(subject|subj|participant|volunteer)(id|no|nr|number|code)?`, `(patient|person|child)(id|no|nr|number|code)?`, `id|pid|item`),
	"exclude":         patterns(`(exclu|reject).*(reason|because)|reason.*(exclu|reject).*`, `exclude|excluded|exclusion|reject|rejected`),
	"reason":          patterns(`reason|why`),
	"flag":            patterns(`exclude|excluded|reject|rejected`),
	"group":           patterns(`group`),
	"skin":            patterns(`skin.*|pigment.*`, `fitzpatrick.*|monk.*|mst|ita`),
	"sex":             patterns(`sex`, `gender`),
	"age":             patterns(`age(y|yr|yrs|years|months|group)?`),
	"health":          patterns(`health.*`),
	"cohb":            patterns(`f?cohb`),
	"methb":           patterns(`f?methb`),
	"thb":             patterns(`(c?t|total)hb(gdl|gl)?`, `hb(gdl|gl)?`),
	"time":            patterns(`(time|t|elapsed)(s|sec|seconds)?|seconds?`),
	"recording":       patterns(`recording|file|filename|path|record`),
}

func patterns(texts ...string) (all []*regexp.Regexp) {
	for _, text := range texts {
		all = append(all, regexp.MustCompile(`^(`+text+`)(percent|pct)?$`))
	}
	return all
}

func known(name string) bool {
	key := table.Key(name)
	for _, all := range roles {
		for i, p := range all {
			// The loosest patterns would take a title such as "SpO2 study" for the header.
			if (i < 2 || len(key) <= 8) && p.MatchString(key) {
				return true
			}
		}
	}
	return false
}

// CheckRoles says whether columns names a role that is neither one of every
// study nor one of more.
func CheckRoles(columns map[string]string, more ...string) error {
	allowed := append([]string{"reference", "subject", "exclude", "group", "cohb", "methb", "thb"}, slices.Concat(Traits, more)...)
	slices.Sort(allowed)
	for _, role := range slices.Sorted(maps.Keys(columns)) {
		if !slices.Contains(allowed, role) {
			return fmt.Errorf("--column: the role %q is unknown; use %s", role, strings.Join(allowed, ", "))
		}
	}
	return nil
}

// findColumns gives each role its column: the one named for it, or else the one
// that its name suggests. The needed roles must be found, and without doubt.
func findColumns(header []string, named map[string]string, needed []string) (map[string]int, error) {
	columns := map[string]int{}
	for _, role := range slices.Sorted(maps.Keys(named)) {
		i, err := table.Find(header, named[role])
		if err != nil {
			return nil, fmt.Errorf("--column %s: %w", role, err)
		}
		columns[role] = i
	}
	if i, ok := columns["reference"]; ok && named["spo2"] != "" && columns["spo2"] == i {
		return nil, fmt.Errorf("the column %q cannot be both reference and spo2", header[i])
	}
	for _, role := range slices.Concat(needed, slices.Sorted(maps.Keys(roles))) {
		if _, ok := columns[role]; ok {
			continue
		}
		found := suggested(header, role, slices.Collect(maps.Values(columns)))
		switch need := slices.Contains(needed, role); {
		case need && len(found) == 0:
			return nil, fmt.Errorf("no column looks like the %s; name it with --column %s=NAME, from %s", role, role, table.List(header))
		case need && len(found) > 1:
			return nil, fmt.Errorf("the %s may be %q or %q; choose with --column %s=NAME", role, header[found[0]], header[found[1]], role)
		case len(found) > 0:
			columns[role] = found[0]
		}
	}
	return columns, nil
}

func suggested(header []string, role string, taken []int) (found []int) {
	for _, pattern := range roles[role] {
		for i, name := range header {
			if pattern.MatchString(table.Key(name)) && !slices.Contains(taken, i) {
				found = append(found, i)
			}
		}
		if len(found) > 0 {
			break
		}
	}
	return found
}
