package paired

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"plethora/internal/table"
)

// tone is a third of the range of skin colours.
type tone int

const (
	unknownTone tone = iota
	light
	medium
	dark
)

var toneNames = [...]string{light: "light", medium: "medium", dark: "dark"}

// readTraits reads what the checks need of the subject, before numbers are put into bands.
func (s *Sheet) readTraits(p *Pair) {
	p.Age, p.Tone = yearsOf(s.heading("age"), s.Text("age")), toneOf(s.heading("skin"), s.Text("skin"))
	p.Simulated = isYes(s.Text("simulated"))
	for i := range s.rows.Header {
		text := strings.ToLower(s.rows.Text(i))
		p.Simulated = p.Simulated || strings.HasPrefix(text, "simulat") || strings.HasPrefix(text, "synthetic")
	}
}

// heading returns the [table.Key] of a role's column, or "" if it has none.
func (s *Sheet) heading(role string) string {
	if i, ok := s.columns[role]; ok {
		return table.Key(s.rows.Header[i])
	}
	return ""
}

var firstNumber = regexp.MustCompile(`\d+([.,]\d+)?`)

// yearsOf reads an age such as 34, "6 y", "18 months" or "18-30", of which it takes
// the youngest. It is NaN if there is no number.
func yearsOf(heading, text string) float64 {
	years, err := strconv.ParseFloat(strings.Replace(firstNumber.FindString(text), ",", ".", 1), 64)
	if err != nil {
		return math.NaN()
	}
	if strings.Contains(heading+strings.ToLower(text), "month") {
		return years / 12
	}
	return years
}

// toneOf reads a word, or a value on the scale that the heading names: Monk's,
// Fitzpatrick's, or the individual typology angle. A number on no known scale is unknown.
func toneOf(heading, text string) tone {
	word := table.Key(text)
	number, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if err != nil {
		number = math.NaN()
	}
	has := func(in string, parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(in, part) })
	}
	switch {
	case has(word, "medium", "intermediate", "olive"):
		return medium
	case has(word, "light", "fair", "pale"):
		return light
	case has(word, "dark"):
		return dark
	case has(heading, "monk", "mst"):
		if len(word) == 1 && word >= "a" {
			number = float64(word[0] - 'a' + 1)
		}
		return toneOn(number, 1, 4, 7, 10)
	case has(heading, "fitzpatrick") && err == nil:
		return toneOn(number, 1, 2, 4, 6)
	case strings.HasSuffix(heading, "ita"):
		return toneOn(-number, -90, -30, 30, 90) // the angle falls as skin darkens
	}
	roman := slices.Index([]string{"i", "ii", "iii", "iv", "v", "vi"}, strings.TrimPrefix(word, "type"))
	return toneOn(float64(roman+1), 1, 2, 4, 6)
}

// toneOn places a value on a scale, given its start and the last value of each tone.
func toneOn(value, start, lastLight, lastMedium, lastDark float64) tone {
	switch {
	case !(value >= start && value <= lastDark):
		return unknownTone
	case value <= lastLight:
		return light
	case value <= lastMedium:
		return medium
	}
	return dark
}
