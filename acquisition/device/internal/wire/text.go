package wire

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"plethora/contracts"
)

// textRun is how many lines of one kind it takes to believe in that kind: boot
// messages and partial lines also hold numbers.
const textRun = 3

// Unlabelled is the complaint about bare numbers that no heading explains.
const Unlabelled = "the lines hold bare numbers, and nothing says which is red and which infrared"

var (
	// monitorClock is what the Arduino serial monitor puts before each line.
	monitorClock = regexp.MustCompile(`^(\d\d:\d\d:\d\d\.\d+) ->\s*`)
	// labelled matches red=1, "red": 1 and R[1].
	labelled = regexp.MustCompile(`(?:^|[\s,;{])"?([a-z_]+)"?\s*[=:\[]\s*([^\s,;\]}]*)`)
	decimal  = regexp.MustCompile(`^-?\d{1,13}(\.\d+)?$`)

	textRoles = map[string]string{
		"red": "red", "r": "red", "ir": "ir", "infrared": "ir", "hz": "hz", "ambient": "ambient",
		"ms": "ms", "millis": "ms", "time_ms": "ms", "us": "us", "micros": "us", "time_us": "us", "time_s": "s",
	}
	textUnits = map[string]time.Duration{"s": time.Second, "ms": time.Millisecond, "us": time.Microsecond}
)

// Role returns what a sketch means by a label or heading, or "" if it is ignored.
func Role(name string) string { return textRoles[strings.ToLower(name)] }

// text reads the lines of microcontroller sketches. Their own SpO2 and pulse
// are wrong too often, even when marked valid, and are ignored.
type text struct {
	columns     []string
	kind        Kind
	unconfirmed []Sample // a run of another kind, not yet believed
	width       int      // of the last sample's line
	counter     int      // the last line's own number plus one, or 0
}

func newText(columns []string) scanner { return &lines{take: (&text{columns: columns}).take} }

func (t *text) take(d *Decoder, line string, cut bool) bool {
	if cut && len(line) < t.width {
		return false
	}
	width := len(line)
	var s Sample
	if m := monitorClock.FindStringSubmatch(line); m != nil {
		s.Clock, _ = time.Parse("15:04:05", m[1])
		line = line[len(m[0]):]
	}
	lower := strings.ToLower(line)
	values, ours := t.values(d, lower)
	ir, ok := values["ir"]
	if !ok {
		if strings.Contains(lower, "not found") || strings.Contains(lower, "fail") {
			d.Complaint = "the board says " + Excerpt([]byte(line)) + "; check the sensor's wiring"
		} else if !ours && (len(values) > 0 || Printable(line) != line && !strings.Contains(line, "\t")) {
			d.lost++ // a damaged sample, unlike a message between samples
		}
		return ours
	}
	red, both := values["red"]
	if ir == 0 || both && red == 0 { // the usual library's answer to a time-out
		d.lost++
		d.Complaint = "the board reads 0 from its sensor; check the sensor's wiring"
		return true
	}
	s.Kind, s.Pleth = Pleth, -float32(ir)
	if both {
		s.Kind, s.Pleth, s.Red, s.IR = Light, 0, float32(red), float32(ir)
	}
	for role, unit := range textUnits {
		if at, ok := values[role]; ok {
			s.Clock = time.Unix(0, 0).UTC().Add(time.Duration(at * float64(unit)))
		}
	}
	if both && biases(values["ambient"], red, ir) {
		s.Reason, s.Detail = contracts.ReasonAmbientLight, "room light is reaching the sensor; cover it"
	}
	if strings.Contains(lower, "no finger") {
		s.Reason, s.Detail = contracts.ReasonProbeOff, "the board reports no finger"
	}
	d.OwnRate = values["hz"]
	t.width = width
	t.emitOnceConfirmed(d, s)
	return true
}

// biases reports whether ambient light would shift R by 4 %, about a point of
// saturation. It is not subtracted, as the sketch may have done that already.
func biases(ambient, red, ir float64) bool {
	return ambient > 0 && (ambient >= min(red, ir) || math.Abs((1-ambient/ir)/(1-ambient/red)-1) >= 0.04)
}

// values finds a line's numbers by their roles. It also reports whether the
// line is a sketch's although it may give no sample.
func (t *text) values(d *Decoder, line string) (values map[string]float64, ours bool) {
	values = map[string]float64{}
	set := func(name, number string) {
		if role := Role(name); role != "" && decimal.MatchString(number) {
			values[role], _ = strconv.ParseFloat(number, 64)
		}
	}
	if pairs := labelled.FindAllStringSubmatch(line, -1); pairs != nil {
		for _, pair := range pairs {
			if _, twice := values[Role(pair[1])]; twice { // two lines have run together
				delete(values, "ir")
				break
			}
			set(pair[1], pair[2])
		}
		return values, false
	}

	fields := strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(",; \t\"", r) })
	if len(fields) == 0 {
		return values, false
	}
	if isHeading(line, fields) {
		t.columns = fields
		return values, true
	}
	columns := t.columns
	switch counter, err := strconv.Atoi(fields[0]); {
	case len(fields) == len(columns):
	case slices.ContainsFunc(fields, func(f string) bool { return !decimal.MatchString(f) }):
		return values, false
	case len(fields) == 1 && t.kind != Light && len(columns) == 0:
		columns = []string{"ir"}
	case len(fields) == 3 && strings.Count(line, "\t") == 2 && err == nil && counter >= 0 && counter < 100:
		columns = []string{"", "red", "ir"} // numbered from 0 to 99
		if t.counter > 0 {
			d.lost = (counter - t.counter + 100) % 100
		}
		t.counter = counter + 1
	case len(columns) == 0 && t.kind == 0 && len(fields) <= 4:
		d.Complaint = Unlabelled
		return values, true
	default:
		d.lost++
		return values, false
	}
	for i, name := range columns {
		set(name, fields[i])
	}
	return values, false
}

// isHeading tells "IR,Red" and "red ir" from a message such as "IR sensor ready".
func isHeading(line string, fields []string) bool {
	return slices.ContainsFunc(fields, func(f string) bool { return Role(f) == "ir" }) && !slices.ContainsFunc(fields, decimal.MatchString) &&
		(strings.ContainsAny(line, ",;\t") || !slices.ContainsFunc(fields, func(f string) bool { return Role(f) == "" }))
}

func (t *text) emitOnceConfirmed(d *Decoder, s Sample) {
	if len(t.unconfirmed) > 0 && t.unconfirmed[0].Kind != s.Kind {
		d.lost += len(t.unconfirmed)
		t.unconfirmed = t.unconfirmed[:0]
	}
	if s.Kind == t.kind {
		d.emit(s)
		return
	}
	t.unconfirmed = append(t.unconfirmed, s)
	if len(t.unconfirmed) == textRun {
		for _, s := range t.unconfirmed {
			d.emit(s)
		}
		t.kind, t.unconfirmed = s.Kind, t.unconfirmed[:0]
	}
}
