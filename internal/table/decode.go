package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"

	"plethora/internal/gunzip"
)

// headSize is how much of a file decides its layout.
const headSize = 64 << 10

// Decode returns the file as ASCII-compatible text, and its first lines, which
// are valid until the text is read. It refuses what is no text, by name if it can.
func Decode(file io.Reader) (text io.Reader, head []byte, err error) {
	in := bufio.NewReaderSize(file, headSize)
	if start, _ := in.Peek(2); gunzip.Detect(start) {
		unpacked, err := gunzip.NewReader(in)
		if err != nil {
			return nil, nil, err
		}
		in = bufio.NewReaderSize(unpacked, headSize)
	}
	start, _ := in.Peek(512)
	if err := refuseForeign(start); err != nil {
		return nil, nil, err
	}
	recode := func(order utf16.Endianness) {
		in = bufio.NewReaderSize(transform.NewReader(in, utf16.UTF16(order, utf16.UseBOM).NewDecoder()), headSize)
	}
	switch {
	case len(start) < 4:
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
	if len(bytes.TrimSpace(head)) == 0 {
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
// Windows-1252, control characters become spaces, and a letter with an accent
// has one form.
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
	return norm.NFC.String(strings.TrimSpace(clean.String()))
}

// notWestern matches what no Western text has, in bytes taken as characters: a
// byte that Windows-1252 lacks, three in a row beyond ASCII, a word of only
// such letters, or a word that opens as Shift JIS does.
var notWestern = regexp.MustCompile(`[\x81\x8d\x8f\x90\x9d]|[\xa1-\xff]{3}|` +
	`(?:^|[ (])(?:[\xb0-\xff][\xc0-\xff]|[\xc0-\xff][\xa1-\xbf]|[\xc6\xcc\xe6\xec])(?:$|[ )])|(?:^| )[\x82\x83\x88\x89\x92\x94][^ \d]`)

// Encoding is what can be told of the encoding of a cell.
type Encoding int

// The encodings, from the surest to the least.
const (
	UTF8 Encoding = iota
	// Western may be Windows-1252, or any other code page of Latin letters.
	Western
	// Unknown is a code page of other letters, which [Clean] garbles.
	Unknown
)

// EncodingOf tells the encoding of text from a file.
func EncodingOf(text []byte) Encoding {
	switch {
	case utf8.Valid(text):
		return UTF8
	case notWestern.MatchString(bytesAsCharacters(text)):
		return Unknown
	default:
		return Western
	}
}

// bytesAsCharacters lets a regular expression, which reads UTF-8, match bytes.
func bytesAsCharacters(data []byte) string {
	characters := make([]rune, len(data))
	for i, b := range data {
		characters[i] = rune(b)
	}
	return string(characters)
}
