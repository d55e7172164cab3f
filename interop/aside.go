package interop

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"
	"unicode"
)

const (
	// maxSetAside is the most files in one queue's folder; the oldest make way.
	maxSetAside   = 1000
	maxReplyShown = 8 << 10
)

// setAside keeps a message that was not taken, with the receiver's answer, as
// a text file that only the service's user can read. It returns the path.
func setAside(dir, id string, body []byte, a answer) (string, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	older, err := os.ReadDir(dir)
	if err != nil {
		return "", err
	}
	for _, entry := range older[:max(0, len(older)+1-maxSetAside)] {
		if err := os.Remove(filepath.Join(dir, entry.Name())); err != nil {
			return "", err
		}
	}
	path := filepath.Join(dir, time.Now().UTC().Format("20060102T150405.000Z")+"-"+id+".txt")
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return "", err
	}
	_, err = fmt.Fprintf(file, "Why: %s\n\nReply:\n%s\n\nMessage:\n%s\n", a.why, printable(a.reply[:min(len(a.reply), maxReplyShown)]), printable(body))
	return path, errors.Join(err, file.Sync(), file.Close())
}

// printable puts each HL7 segment on a line, and keeps a reply from steering the
// terminal of whoever reads it.
func printable(text []byte) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case r == '\r' || r == '\n':
			return '\n'
		case unicode.IsControl(r):
			return ' '
		default:
			return r
		}
	}, string(text)))
}
