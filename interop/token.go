package interop

import (
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxTokenBytes = 16 << 10

// token returns the bearer token that another program provides, if there is one.
// It is read anew for each request, so that program can renew it. No error quotes it.
func (r *Receiver) token() (string, error) {
	switch {
	case r.TokenEnv != "":
		return checkSecret("token_env: $"+r.TokenEnv, os.Getenv(r.TokenEnv))
	case r.TokenFile != "":
		return readSecret("token_file", r.TokenFile)
	default:
		return "", nil
	}
}

// readSecret reads the token or secret in the file that a key names.
func readSecret(key, path string) (string, error) {
	text, err := readText(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", key, err)
	}
	return checkSecret(key+": "+path, text)
}

// readText reads one byte more than a token may have.
func readText(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	// Windows' tools save with a byte-order mark, often as UTF-16.
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), maxTokenBytes+1))
	return string(text), err
}

func checkSecret(from, text string) (string, error) {
	switch secret := strings.TrimSpace(text); {
	case len(text) > maxTokenBytes:
		return "", fmt.Errorf("%s holds more than %d bytes; it should hold the token or secret alone", from, maxTokenBytes)
	case secret == "":
		return "", fmt.Errorf("%s is empty; put the token or secret there", from)
	case !tokenPattern.MatchString(secret):
		return "", fmt.Errorf("%s holds spaces, several lines or other than ASCII; it should hold the token or secret alone, without the word Bearer", from)
	default:
		return secret, nil
	}
}
