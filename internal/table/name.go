package table

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Key reduces a column's name to lower-case letters and digits, so that
// "SpO₂ (%)" and "spo2" are the same.
func Key(name string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsLetter(c) || unicode.IsDigit(c) {
			return unicode.ToLower(c)
		}
		return -1
	}, norm.NFKC.String(name))
}

// Find returns the column that a user means by name: the one so spelled, or
// else the one with the same [Key], or else the one so numbered, from 1.
func Find(header []string, name string) (int, error) {
	for _, form := range []func(string) string{strings.TrimSpace, Key} {
		var found []int
		for i, have := range header {
			if form(have) == form(name) && form(name) != "" {
				found = append(found, i)
			}
		}
		if len(found) == 1 {
			return found[0], nil
		}
		if len(found) > 1 {
			return 0, fmt.Errorf("columns %d and %d are both named %q; give the number instead", found[0]+1, found[1]+1, name)
		}
	}
	if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= len(header) {
		return n - 1, nil
	}
	return 0, fmt.Errorf("no column is named %q; there are %s", name, List(header))
}

// List quotes names for a message, and leaves out the end of a long list.
func List(names []string) string {
	const most = 60
	quoted := make([]string, 0, most+1)
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, fmt.Sprintf("%.40q", name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, ", ")
}
