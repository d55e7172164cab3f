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

// token returns the bearer token, if there is one. It is read anew for each
// request, so another program can renew it. No error quotes it.
func (r *Receiver) token() (string, error) {
	var token, from string
	switch {
	case r.TokenEnv != "":
		token, from = os.Getenv(r.TokenEnv), "token_env: $"+r.TokenEnv
	case r.TokenFile != "":
		file, err := os.Open(r.TokenFile)
		if err != nil {
			return "", fmt.Errorf("token_file: %w", err)
		}
		defer file.Close()
		// Windows' tools save with a byte-order mark, often as UTF-16.
		text, err := io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), maxTokenBytes+1))
		if err != nil {
			return "", fmt.Errorf("token_file: %w", err)
		}
		token, from = string(text), "token_file: "+r.TokenFile
	default:
		return "", nil
	}
	if len(token) > maxTokenBytes {
		return "", fmt.Errorf("%s holds more than %d bytes; it should hold the token alone", from, maxTokenBytes)
	}
	token = strings.TrimSpace(token)
	if token == "" {
		return "", fmt.Errorf("%s is empty; put the token there", from)
	}
	if !tokenPattern.MatchString(token) {
		return "", fmt.Errorf("%s holds spaces, several lines or other than ASCII; it should hold the token alone, without the word Bearer", from)
	}
	return token, nil
}
