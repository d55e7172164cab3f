// Package secret reads the tokens and secrets that the configuration points to. No
// error quotes one.
package secret

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// MaxBytes is the longest that a token or secret may be.
const MaxBytes = 16 << 10

var printable = regexp.MustCompile(`^[!-~]+$`)

// Read reads the token or secret in the file that a key names.
func Read(key, path string) (string, error) {
	text, err := ReadText(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", key, err)
	}
	return Check(key+": "+path, text)
}

// ReadText reads a file of a key or a token, up to one byte more than [MaxBytes].
func ReadText(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	// Windows' tools save with a byte-order mark, often as UTF-16.
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), MaxBytes+1))
	return string(text), err
}

// Check returns the token or secret in a text, whose origin an error names.
func Check(from, text string) (string, error) {
	switch secret := strings.TrimSpace(text); {
	case len(text) > MaxBytes:
		return "", fmt.Errorf("%s holds more than %d bytes; it should hold the token or secret alone", from, MaxBytes)
	case secret == "":
		return "", fmt.Errorf("%s is empty; put the token or secret there", from)
	case !printable.MatchString(secret):
		return "", fmt.Errorf("%s holds spaces, several lines or other than ASCII; it should hold the token or secret alone, without the word Bearer", from)
	default:
		return secret, nil
	}
}
