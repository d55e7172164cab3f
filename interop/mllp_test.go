package interop

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"regexp"
	"strings"
	"testing"
	"testing/iotest"
	"unicode"
	"unicode/utf8"

	"plethora/interop/internal/delivery"
)

const ackHeader = "\x0bMSH|^~\\&|A|B|C|D|20300301||ACK|9|P|2.6\r"

var acks = map[string]struct {
	reply string
	want  delivery.Verdict // unanswered for an error
}{
	"commit":               {ackHeader + "MSA|CA|m1\r\x1c\r", delivery.Accepted},
	"line feeds":           {"\r\n\x0bMSH|^~\\&|A\nMSA|AA|m1\n\x1c", delivery.Accepted},
	"other separators":     {"\x0bMSH#$~\\&#A\rMSA#AR#m1\rERR###203$version\x1c\r", delivery.Refused},
	"an earlier one's":     {ackHeader + "MSA|AE|m0\r\x1c\r" + ackHeader + "MSA|AA|m1\r\x1c\r", delivery.Accepted},
	"only another's":       {ackHeader + "MSA|AA|m0\r\x1c\r", delivery.Unanswered},
	"accepted, of nobody":  {ackHeader + "MSA|AA\r\x1c\r", delivery.Unanswered},
	"unreadable to them":   {ackHeader + "MSA|AE|\r\x1c\r", delivery.Refused},
	"busy":                 {ackHeader + "MSA|AR|m1\rERR|||207^application error\r\x1c\r", delivery.Refused},
	"error":                {ackHeader + "MSA|AE|m1\r\x1c\r", delivery.Refused},
	"filtered":             {ackHeader + "MSA|AR|m1|Message Rejected.\r\x1c\r", delivery.Filtered},
	"busy, in version 2.3": {ackHeader + "MSA|AR|m1\rERR|^^^207&Application internal error&HL70357\r\x1c\r", delivery.Refused},
	"cut off":              {ackHeader + "MSA|AA|m1", delivery.Unanswered},
	"no MSA":               {ackHeader + "\x1c\r", delivery.Unanswered},
	"a web server":         {"HTTP/1.1 400 Bad Request\r\n\r\n", delivery.Unanswered},
	"endless":              {ackHeader + strings.Repeat("x", maxAckBytes) + "\rMSA|AA|m1\r\x1c\r", delivery.Unanswered},
}

func TestAcknowledgements(t *testing.T) {
	for name, c := range acks {
		a, err := awaitAck(bufio.NewReader(iotest.OneByteReader(strings.NewReader(c.reply))), "m1")
		if err != nil {
			a.Verdict = delivery.Unanswered
		}
		if a.Verdict != c.want {
			t.Errorf("%s: verdict %d, want %d (%v)", name, a.Verdict, c.want, err)
		}
	}
}

func FuzzAcknowledgement(f *testing.F) {
	for name, c := range acks {
		if name != "endless" {
			f.Add([]byte(c.reply))
		}
	}
	ownWords := regexp.MustCompile(`^the receiver answered [AC][AER](, error \d{1,3})?$`)
	f.Fuzz(func(t *testing.T, reply []byte) {
		a, err := awaitAck(bufio.NewReader(bytes.NewReader(reply)), "m1")
		if err == nil && (!ownWords.MatchString(a.Why) || a.Verdict != delivery.Refused && !bytes.Contains(reply, []byte("m1"))) {
			t.Errorf("verdict %d: %q", a.Verdict, a.Why)
		}
	})
}

func FuzzEscape(f *testing.F) {
	for _, text := range []string{awkward.Family, awkward.Given, "a\rb\n\x0b\x1c\u0085", `""`, `\X0D\`, "\xff"} {
		f.Add(text)
	}
	sequence := regexp.MustCompile(`\\[^\\]*\\`)
	f.Fuzz(func(t *testing.T, text string) {
		escaped := escape(text)
		if strings.ContainsAny(escaped, "|^~&") || strings.ContainsFunc(escaped, unicode.IsControl) || !utf8.ValidString(escaped) || escaped == `""` {
			t.Fatalf("%q is not safe", escaped)
		}
		back := sequence.ReplaceAllStringFunc(escaped, func(s string) string {
			raw, _ := hex.DecodeString(s[2 : len(s)-1])
			return string(raw) + map[byte]string{'F': "|", 'S': "^", 'R': "~", 'T': "&", 'E': `\`}[s[1]]
		})
		if utf8.ValidString(text) && back != text {
			t.Errorf("%q came back as %q", text, back)
		}
	})
}
