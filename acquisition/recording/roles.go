package recording

import (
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
		// oximetry begins the names that IEEE 11073, Philips and Vital Recorder give an oximeter's numbers.
		oximetry = `(?:nom|mdc)?(?:pulsoxim|pleth)`
	)
	for r, patterns := range [roles][]string{
		timeRole: {
			`(?:elapsed|relative|rel)(?:time)?` + unit,
			`(?:t|(?:sample|unix|epoch)?time(?:stamps?)?|ts|epoch|unix)` + unit + `|` + timeUnits,
			`(?:date(?:and)?time(?:stamp)?|timeanddate|time(?:stamp|ofday|r)?|(?:clock|local|utc|pc|host|system|device)(?:time(?:stamp)?)?|zeit|uhrzeit|tijd|tid|heure|temps|hora|tiempo|ora|时间|時間|時刻|время)` +
				unit + `(?:utc|local|iso(?:8601)?|h?h?mmss\w*)?`,
		},
		redRole:   {before + `(?:red|rot|rouge|rojo)` + after, `(?:ppg|pleth|led|raw)r|r`},
		irRole:    {before + `(?:ir|nir|ired|infrared|infrarot|infrarouge|infrarrojo)` + after},
		plethRole: {`(?:spo2|raw|finger|nom|mdcpulsoxim)?(?:pleth|ppg|bvp|(?:photo)?plethysmogra(?:m|ph|phy)|pulsewave(?:form)?)` + after, `(?:spo2)?(?:wave|waveform|signal)|` + before + `green` + after},
		spo2Role: {`(?:s[pa][o0]2|osat|o2sat|sato2|sats?|(?:o2|oxygen|bloodoxygen)?saturation|(?:o2|sauerstoff)s(?:ä|ae)ttigung|(?:blood)?oxygen|血氧)(?:level|value|pct|perc|percent)?|` +
			oximetry + `(?:sato2|spo2)`},
		pulseRole: {
			`(?:spo2)?(?:pulse?|pulserate|pr|pouls|pols|pulso|脉率)(?:value)?` + perMinute + `|(?:spo2|ppg|` + oximetry + `)(?:pulsrate|hr|pr)`,
			`(?:hr|heartrate|bpm)` + perMinute,
		},
		perfusionRole: {`(?:pi|perf|perfusion|perfusionindex)(?:pct|percent)?|` + oximetry + `perfrel`},
	} {
		for _, pattern := range patterns {
			all[r] = append(all[r], regexp.MustCompile(`^(?:`+pattern+`)(\d{0,2}|`+site+`)`+unitAfter+`$`))
		}
	}
	return all
}()

var (
	// samplePeriod ends ResMed's labels, such as SpO2.1s.
	samplePeriod = regexp.MustCompile(`\.\d+m?s$`)
	nameWord     = regexp.MustCompile(`\p{Lu}+[\p{Ll}\d]*|[\pL\d][\p{Ll}\p{Lo}\pN]*`)
	// otherQuantity is a word that makes a usual name after it mean something
	// else, as in "Start time", "Alarm SpO2" and "AC red".
	otherQuantity = regexp.MustCompile(`^(?:shown|start|end|stop|total|rise|transit|alarm|limit|lo|low|lower|lowest|hi|high|upper|highest|min|minimum|max|maximum|` +
		`std|sd|prev|previous|next|predicted|delta|diff|target|baseline|threshold|valid|no|is|has|ac|dc|infra|ambient|filt|filtered|norm|normali[sz]ed|` +
		`ecg|ekg|nibp|nbp|cuff|abp|art|resp|venous|cerebral|tissue)$`)
	// distinctNames are the usual names that keep their meaning after any other
	// word. "HR", "PI" or "signal" may be anybody's.
	distinctNames = [roles]*regexp.Regexp{
		timeRole:      regexp.MustCompile(`time`),
		redRole:       regexp.MustCompile(`red`),
		irRole:        regexp.MustCompile(`ir|infra`),
		plethRole:     regexp.MustCompile(`pleth|ppg|bvp`),
		spo2Role:      mentionsSpO2,
		pulseRole:     regexp.MustCompile(`puls|pleth|spo2`),
		perfusionRole: regexp.MustCompile(`perf`),
	}
	mentionsSpO2 = regexp.MustCompile(`s[pa][o0]2|sato2|o2sat|oxygen(?:sat|level)`)
)

// match is a column whose name fits a role.
type match struct {
	column int
	// rank is the place of its pattern among the usual names.
	rank int
	// prefixed means that other words stand before the usual name, as in
	// "ring_spo2", and vague that the usual name is not a distinct one, so
	// that it counts only beside an SpO2 with the same words.
	prefixed, vague bool
	// oximeter is what tells the columns of several oximeters apart: those
	// words, and a number or a site at the end.
	oximeter string
}

// isUsual says whether a name is one that some role goes by.
func isUsual(name string) bool {
	for r := range roles {
		if m, fits := matchName(name, r); fits && !m.vague {
			return true
		}
	}
	return false
}

func matches(names []string, r role) (found []match) {
	for i, name := range names {
		if m, fits := matchName(name, r); fits {
			m.column = i
			found = append(found, m)
		}
	}
	return found
}

// matchName finds the longest end of a name that is a usual one, and says whether
// that is this role's. So "Pulse (SpO2)" is a pulse rate, and no SpO2.
func matchName(name string, r role) (match, bool) {
	name = samplePeriod.ReplaceAllString(name, "")
	for _, start := range usualNameStarts(name) {
		prefix, key := table.Key(name[:start]), table.Key(name[start:])
		m, fits := matchKey(key, r)
		if fits && prefix != "" {
			m.prefixed, m.vague, m.oximeter = true, !distinctNames[r].MatchString(key), prefix+m.oximeter
			return m, !m.vague || r == pulseRole || r == perfusionRole
		}
		if fits || fitsAnyRole(key) {
			return m, fits
		}
	}
	return match{}, false
}

// usualNameStarts returns the places in a name at which a usual name may begin.
func usualNameStarts(name string) []int {
	const mostWords = 4 // before a usual name: more make a title or a sentence
	starts := []int{0}
	if strings.ContainsAny(name, ",;|") { // a whole header, split at the wrong separator
		return starts
	}
	words := nameWord.FindAllStringIndex(name, mostWords+1)
	for i := 1; i < len(words) && !otherQuantity.MatchString(table.Key(name[words[i-1][0]:words[i-1][1]])); i++ {
		starts = append(starts, words[i][0])
	}
	return starts
}

func fitsAnyRole(key string) bool {
	for r := range roles {
		if _, fits := matchKey(key, r); fits {
			return true
		}
	}
	return false
}

func matchKey(key string, r role) (match, bool) {
	if r == plethRole && key == "plethspo2" { // the SpO2 from a pleth, not the pleth of an SpO2 probe
		return match{}, false
	}
	for rank, pattern := range usualNames[r] {
		if part := pattern.FindStringSubmatch(key); part != nil {
			return match{rank: rank, oximeter: part[1]}, true
		}
	}
	return match{}, false
}
