package device

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"regexp"
	"strings"
)

// maxTraceLine bounds a line of a hex trace, which may hold the whole capture.
const maxTraceLine = 16 << 20

var (
	traceToDevice = regexp.MustCompile(`^(>|->|tx\b)`)
	traceToHost   = regexp.MustCompile(`^(<-?|rx\b:?)+`)
	traceClock    = regexp.MustCompile(`^\[?(\d{4}-\d\d-\d\d[ t])?\d\d:\d\d:\d\d[.,]\d+\]?:?\s*|^\[[^\]]*\]\s*|^\d\d:\d\d:\d\d\s+`)
	// traceDump matches a line of xxd, or of hexdump -C or od -tx1.
	traceDump = regexp.MustCompile(`^[0-9a-f]{4,8}: +((?:[0-9a-f]{2,4} ?)+)|^[0-9a-f]{6,8}((?: +[0-9a-f]{2}\b){1,16}) *(?:[|>].*)?$`)
	traceGaps = strings.NewReplacer("0x", " ", `\x`, " ", ",", " ", ":", " ", "-", " ")
)

// trace reads the bytes that a device sent out of a hex trace. Lines that are
// not hex are passed over, and line breaks mean nothing.
type trace struct {
	lines   *bufio.Scanner
	pending []byte
}

func newTrace(r io.Reader) io.Reader {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, maxTraceLine)
	lines.Split(func(data []byte, end bool) (int, []byte, error) {
		if i := bytes.IndexAny(data, "\r\n"); i >= 0 {
			return i + 1, data[:i], nil
		}
		return bufio.ScanLines(data, end)
	})
	return &trace{lines: lines}
}

func (t *trace) Read(p []byte) (int, error) {
	for len(t.pending) == 0 {
		if t.lines.Scan() {
			t.pending = traceBytes(t.lines.Text())
		} else if err := t.lines.Err(); errors.Is(err, bufio.ErrTooLong) {
			return 0, errors.New("a line of the hex trace is longer than 16 MiB; break it into lines")
		} else if err != nil {
			return 0, err
		} else {
			return 0, io.EOF
		}
	}
	n := copy(p, t.pending)
	t.pending = t.pending[n:]
	return n, nil
}

func traceBytes(line string) []byte {
	line, _, _ = strings.Cut(strings.TrimPrefix(line, "\ufeff"), " #")
	line = strings.ToLower(strings.TrimSpace(line))
	line = line[len(traceClock.FindString(line)):]
	if traceToDevice.MatchString(line) {
		return nil
	}
	line = line[len(traceToHost.FindString(line)):]
	if m := traceDump.FindStringSubmatch(line); m != nil {
		line = m[1] + m[2]
	}
	var data []byte
	fields := strings.Fields(traceGaps.Replace(line))
	for i, field := range fields {
		var err error
		data, err = hex.AppendDecode(data, []byte(field))
		// The last byte of a capture may be cut in half.
		if err != nil && (i < len(fields)-1 || !errors.Is(err, hex.ErrLength)) {
			return nil
		}
	}
	return data
}
