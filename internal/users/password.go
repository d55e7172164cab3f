package users

import (
	"slices"
	"strings"
	"unicode"
)

// commonWords are what a guesser tries first at a ward's station.
var commonWords = strings.Fields(`password passwort passwd pass admin administrator root user guest test default login
	changeme letmein welcome secret qwerty iloveyou sunshine princess football baseball superman dragon monkey
	plethora station monitor oximeter hospital ambulance nurse doctor clinician viewer patient ward`)

// runs are the orders in which fingers find keys.
var runs = []string{
	"01234567890123456789", "abcdefghijklmnopqrstuvwxyz", "qwertyuiopasdfghjklzxcvbnm", "qwertzuiopasdfghjklyxcvbnm",
	"azertyuiopqsdfghjklmwxcvbn", "1q2w3e4r5t6y7u8i9o0p", "1qaz2wsx3edc4rfv",
}

var lookalikes = strings.NewReplacer("@", "a", "4", "a", "3", "e", "1", "i", "0", "o", "$", "s", "5", "s")

// guessable says whether a password is a common word, a run of keys or a repeat of
// either, however it is dressed up with capitals, look-alikes and digits at its ends.
func guessable(password string) bool {
	text := strings.ToLower(password)
	word := lookalikes.Replace(strings.TrimFunc(text, func(r rune) bool { return !unicode.IsLetter(r) }))
	if slices.Contains(commonWords, repeated(word)) {
		return true
	}
	keys := []rune(repeated(text))
	forwards := string(keys)
	slices.Reverse(keys)
	return len(keys) <= 4 || slices.ContainsFunc(runs, func(run string) bool {
		return strings.Contains(run, forwards) || strings.Contains(run, string(keys))
	})
}

// repeated returns the shortest text of which this one is a repeat.
func repeated(text string) string {
	if text == "" {
		return ""
	}
	return text[:1+strings.Index((text + text)[1:], text)]
}
