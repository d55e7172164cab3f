package paired

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"plethora/internal/table"
)

// spelled returns a label as its column first spelled it.
func (s *Sheet) spelled(column, value string) string {
	key := column + "\x00" + cases.Fold().String(norm.NFKC.String(strings.Join(strings.Fields(value), " ")))
	if _, ok := s.spellings[key]; !ok {
		s.spellings[key] = value
	}
	return s.spellings[key]
}

// checkEncoding refuses a row whose labels would be garbled.
func (s *Sheet) checkEncoding(groups []int) error {
	labelled := slices.Clone(groups)
	for _, role := range []string{"subject", "exclude", "flag", "reason", "recording"} {
		if i, ok := s.columns[role]; ok {
			labelled = append(labelled, i)
		}
	}
	for _, i := range labelled {
		switch table.EncodingOf(s.rows.Bytes(i)) {
		case table.Unknown:
			return fmt.Errorf("line %d, column %q: the text is neither UTF-8 nor a Western code page, and would read as %.40q; save the table as CSV UTF-8",
				s.rows.Line(), s.rows.Header[i], s.rows.Text(i))
		case table.Western:
			s.firstWestern = cmp.Or(s.firstWestern, fmt.Sprintf("line %d has %.40q", s.rows.Line(), s.rows.Text(i)))
		case table.UTF8:
		}
	}
	return nil
}

// encodingNote warns of a guess: no byte tells Windows-1252 from the other Latin code pages.
func (s *Sheet) encodingNote() string {
	example := s.firstWestern
	if example == "" && s.rows.HeaderNotUTF8 {
		example = "the header has " + table.List(s.rows.Header)
	}
	if example == "" {
		return ""
	}
	return ". The table is not UTF-8 and was read as Windows-1252, so " + example + "; if that is garbled, save it as CSV UTF-8"
}
