// Package patientsearch decides whether what somebody typed names a patient.
package patientsearch

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"plethora/contracts"
)

const maxTextBytes = 200

// Search is a name or a number, or parts of them.
type Search struct{ words []string }

// Parse reads a search. Its error does not repeat the text, which is identity.
func Parse(text string) (Search, error) {
	if len(text) > maxTextBytes {
		return Search{}, fmt.Errorf("a search has at most %d bytes", maxTextBytes)
	}
	words := wordsOf(text)
	if len(words) == 0 {
		return Search{}, errors.New("give a part of the patient's name or number")
	}
	return Search{words}, nil
}

// Matches says whether every word is a part of the patient's name or of one of their
// numbers. Case, accents, spaces and punctuation make no difference.
func (s Search) Matches(p *contracts.Patient) bool {
	family, given := plain(p.Family), plain(p.Given)
	name := family + " " + given
	if strings.ContainsFunc(family, func(r rune) bool { return unicode.In(r, unicode.Han, unicode.Hangul) }) {
		name = family + given // as such names are written
	}
	fields := []string{name, plain(p.ID), plain(p.Visit)}
	for _, word := range s.words {
		if !slices.ContainsFunc(fields, func(field string) bool { return strings.Contains(field, word) }) {
			return false
		}
	}
	return true
}

// isWhole says whether the search has the patient's whole number or family name. Those
// come first, so that "12" or "Li" is not lost among the many that contain it.
func (s Search) isWhole(p *contracts.Patient) bool {
	whole := strings.Join(s.words, "")
	return whole == plain(p.ID) || whole == plain(p.Visit) || slices.Contains(s.words, plain(p.Family))
}

// SameNumber says whether two patient numbers differ only as a search overlooks.
func SameNumber(a, b string) bool {
	number := plain(a)
	return number != "" && number == plain(b)
}

// unaccented spells the letters that Unicode does not take apart into a base and an accent.
var unaccented = strings.NewReplacer(
	"ß", "ss", "æ", "ae", "œ", "oe", "þ", "th", "ø", "o", "ł", "l", "đ", "d", "ð", "d", "ħ", "h", "ı", "i", "ς", "σ")

func wordsOf(text string) []string {
	bare := strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Mn, unicode.Lm) { // accents, and the letters that serve as apostrophes
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKD.String(text))
	return strings.FieldsFunc(unaccented.Replace(bare), func(r rune) bool { return !unicode.In(r, unicode.L, unicode.N, unicode.Mc) })
}

func plain(text string) string { return strings.Join(wordsOf(text), "") }
