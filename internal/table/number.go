package table

import (
	"bytes"
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

var (
	errNotNumber = errors.New("is not a number")
	// ErrAmbiguous marks a number that could be read in two ways.
	ErrAmbiguous = errors.New("may have a decimal comma or a thousands comma; save the file without thousands separators, or with decimal points")
)

// marks says how a table writes 1,234 and 1.234, the only forms in doubt.
type marks struct {
	commaGroups, pointGroups bool
	commaInDoubt             bool
}

// anyMarks serves to tell numbers from words before the marks are known.
var anyMarks marks

var (
	grouped = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([.,]\d{3})+$`)
	// decorated is a number with what people type around it: brackets or a
	// trailing sign for a negative, spaces between thousands, a unit.
	decorated = regexp.MustCompile(`^(\(?)([-+]?(?:\d{1,3}(?:[ '’]\d{3})+|\d*)[\d.,]*(?:[eE][-+]?\d+)?)([-)]?) ?(?:[\pL%/°][\pL%/.]{0,7})?$`)
	clock     = regexp.MustCompile(`\d:\d\d`)
)

// findMarks finds the table's decimal and thousands marks from numbers that leave no doubt.
func findMarks(rows [][][]byte, separator byte) marks {
	var comma, point bool // seen as a decimal mark
	for _, row := range rows {
		for _, cell := range row {
			if at := bytes.LastIndexAny(cell, ".,"); at >= 0 && (cell[at] == ',' && !comma || cell[at] == '.' && !point) {
				if digits, ok := stripDecoration(cell); ok && !grouped.MatchString(digits) && anyMarks.isNumber(cell) {
					comma, point = comma || cell[at] == ',', point || cell[at] == '.'
				}
			}
		}
	}
	return marks{
		commaGroups:  !comma && (point || separator == ','),
		pointGroups:  comma && !point,
		commaInDoubt: !comma && !point && separator != ',' && separator != ';',
	}
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// parse reads plain decimals itself: they are nearly all cells, and up to 15
// digits one division rounds exactly as strconv does.
func (m marks) parse(cell []byte) (float64, error) {
	mark := byte('.')
	if m.pointGroups {
		mark = ','
	}
	var mantissa int64
	digits, point, sign := 0, -1, 1.0
	for i, c := range cell {
		switch {
		case c-'0' <= 9 && digits < 15:
			mantissa = mantissa*10 + int64(c-'0')
			digits++
		case c == mark && point < 0:
			point = digits
		case c == '-' && i == 0:
			sign = -1
		default:
			return m.parseRare(cell)
		}
	}
	switch {
	case digits == 0:
		return m.parseRare(cell)
	case point < 0:
		return sign * float64(mantissa), nil
	default:
		return sign * float64(mantissa) / powersOfTen[digits-point], nil
	}
}

func (m marks) parseRare(cell []byte) (float64, error) {
	if isNoValue(cell) {
		return math.NaN(), nil
	}
	digits := string(cell)
	if strings.Trim(digits, "0123456789.eE+-") != "" || m.pointGroups || strings.HasSuffix(digits, "-") || strings.Count(digits, ".") > 1 {
		var ok bool
		digits, ok = stripDecoration(cell)
		if !ok {
			return math.NaN(), errNotNumber
		}
		comma, point := strings.LastIndexByte(digits, ','), strings.LastIndexByte(digits, '.')
		switch last := max(comma, point); {
		case comma >= 0 && point >= 0 && grouped.MatchString(digits[:last]):
			digits = strings.ReplaceAll(digits, string(digits[min(comma, point)]), "")
		case !grouped.MatchString(digits):
		case strings.Count(digits, digits[last:last+1]) > 1, last == comma && m.commaGroups, last == point && m.pointGroups:
			digits = strings.ReplaceAll(digits, digits[last:last+1], "")
		case last == comma && m.commaInDoubt:
			return math.NaN(), ErrAmbiguous
		}
	}
	v, err := strconv.ParseFloat(strings.Replace(digits, ",", ".", 1), 64)
	if err != nil {
		return math.NaN(), errNotNumber
	}
	return v, nil
}

// stripDecoration leaves a number's sign, digits, marks and exponent.
func stripDecoration(cell []byte) (string, bool) {
	if len(cell) > 64 {
		return "", false
	}
	part := decorated.FindStringSubmatch(strings.ReplaceAll(norm.NFKC.String(Clean(bytes.Trim(cell, "'"))), "−", "-"))
	if part == nil || (part[1] == "(") != (part[3] == ")") {
		return "", false
	}
	digits := groupingRemover.Replace(part[2])
	if part[3] != "" {
		digits = "-" + digits
	}
	return digits, true
}

var groupingRemover = strings.NewReplacer(" ", "", "'", "", "’", "")

func isNoValue(cell []byte) bool {
	if len(bytes.Trim(cell, "-–—_.?* ")) == 0 {
		return true
	}
	if len(cell) > 4 {
		return false
	}
	switch strings.ToLower(string(cell)) {
	case "nan", "na", "n/a", "#n/a", "null", "none", "nil":
		return true
	default:
		return false
	}
}

func (m marks) isNumber(cell []byte) bool {
	v, err := m.parse(cell)
	return !math.IsNaN(v) || errors.Is(err, ErrAmbiguous)
}

// isValue accepts a number or a time of day.
func (m marks) isValue(cell []byte) bool {
	return m.isNumber(cell) || len(cell) <= 40 && clock.Match(cell)
}
