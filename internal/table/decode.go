package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// headSize is how much of a file decides its layout.
const headSize = 64 << 10

// decode returns the file as ASCII-compatible text, and its first lines, which
// are valid until the text is read.
func decode(file io.Reader) (text io.Reader, head []byte, err error) {
	in := bufio.NewReaderSize(file, headSize)
	if start, _ := in.Peek(2); string(start) == "\x1f\x8b" {
		unpacked, err := gzip.NewReader(in)
		if err != nil {
			return nil, nil, fmt.Errorf("the gzip file is damaged: %w", err)
		}
		in = bufio.NewReaderSize(unpacked, headSize)
	}
	recode := func(order utf16.Endianness) {
		in = bufio.NewReaderSize(transform.NewReader(in, utf16.UTF16(order, utf16.UseBOM).NewDecoder()), headSize)
	}
	switch start, _ := in.Peek(4); {
	case len(start) < 4:
	case string(start) == "PK\x03\x04", string(start) == "\xd0\xcf\x11\xe0":
		return nil, nil, errors.New("this is a workbook or an archive, not a table in text; save it as CSV")
	case string(start[:3]) == "\xef\xbb\xbf":
		_, _ = in.Discard(3) // they have been peeked
	case string(start[:2]) == "\xff\xfe", start[0] != 0 && start[1] == 0 && start[2] != 0 && start[3] == 0:
		recode(utf16.LittleEndian)
	case string(start[:2]) == "\xfe\xff", start[0] == 0 && start[1] != 0 && start[2] == 0 && start[3] != 0:
		recode(utf16.BigEndian)
	}

	// Files and gzip streams repeat an error, so one that follows some text is
	// met again in its place.
	head, err = in.Peek(headSize)
	if len(head) == 0 && !errors.Is(err, io.EOF) {
		return nil, nil, err
	}
	if len(trim(head)) == 0 {
		return nil, nil, errors.New("the file is empty")
	}
	if isBinary(head[:min(len(head), 1024)]) {
		return nil, nil, fmt.Errorf("%w: it is binary", ErrNoTable)
	}
	if end := bytes.LastIndexAny(head, "\r\n"); len(head) == headSize && end > 0 {
		head = head[:end]
	}
	return in, head, nil
}

func isBinary(start []byte) bool {
	controls := 0
	for _, c := range start {
		if c < ' ' && c != '\t' && c != '\n' && c != '\r' {
			controls++
		}
	}
	return controls > 2+len(start)/32
}

// Clean makes text from a file safe to show. What is not UTF-8 is read as
// Windows-1252, and control characters become spaces.
func Clean(text []byte) string {
	var clean strings.Builder
	for len(text) > 0 {
		c, size := utf8.DecodeRune(text)
		if c == utf8.RuneError && size == 1 {
			c = charmap.Windows1252.DecodeByte(text[0])
		}
		if unicode.IsControl(c) || unicode.Is(unicode.Cf, c) {
			c = ' '
		}
		clean.WriteRune(c)
		text = text[size:]
	}
	return strings.TrimSpace(clean.String())
}
