package adt

import (
	"bytes"
	"strings"
	"testing"
	"time"
)

func TestNamesInEachCharacterSet(t *testing.T) {
	h := newHospital(t)
	for _, c := range []struct{ set, sent, want string }{
		{"UNICODE UTF-8", "Müller 李", "Müller 李"},
		{"", "Müller", "Müller"},
		{"", "\x8aimek O\x92Neil", "Šimek O’Neil"},
		{"ASCII", "M\xfcller", "Müller"},
		{"8859/1", "M\xfcller", "Müller"},
		{"8859/15", "\xa6imek C\xbdur", "Šimek Cœur"},
		{"ISO-8859-2", "\xa3ukasz", "Łukasz"},
		{"ISO8859-2", "\xa3ukasz", "Łukasz"},
		{"8859-15", "C\xbdur", "Cœur"},
		{"iso_8859-1", "M\xfcller", "Müller"},
		{"8859/1", `M\XFC\ller`, "Müller"},
		{"UNICODE UTF-8", `M\XC3BC\ller`, "Müller"},
		{"", `a\F\b\S\c\R\d\T\e\E\F\E\`, `a|b^c~d&e\F\`},
		{"", `\H\de\N\\.br\la\Cruz`, `de la\Cruz`},
		{"", "van Dam&van&Dam", "van Dam"},
	} {
		h.send("A08||||||"+c.set, pid("P1", c.sent+"^Ann"), "NTE|1||\xff")
		if got := h.booking("P1").Patient.Family; got != c.want {
			t.Errorf("%q in %q is read as %q, want %q", c.sent, c.set, got, c.want)
		}
	}
}

func TestSendersHabitsOfForm(t *testing.T) {
	for name, change := range map[string]func(string) string{
		"other delimiters":    strings.NewReplacer("|", "!", "^", "@", "~", "*", `\`, "$", "&", "%").Replace,
		"a truncation mark":   strings.NewReplacer(`\&`, `\&#`).Replace,
		"line feeds":          strings.NewReplacer("\r", "\n").Replace,
		"both line ends":      strings.NewReplacer("\r", "\r\n").Replace,
		"no last line end":    strings.TrimSpace,
		"a byte order mark":   func(s string) string { return "\ufeff" + s },
		"unknown segments":    strings.NewReplacer("PV1", "ZPD|a\nb\r\rNK1|1|Other^Name\rPV1").Replace,
		"version 2.3":         strings.NewReplacer("^ADT_A01", "", "|2.5|", "|2.3|").Replace,
		"EVN-1 of its own":    strings.NewReplacer("EVN|A01", "EVN|A03").Replace,
		"padding round texts": strings.NewReplacer("Example", " Example ", "^12^", "^12 ^").Replace,
	} {
		t.Run(name, func(t *testing.T) {
			h := newHospital(t)
			code := h.answer(change(h.message("A01", pid("P1", "Example^Ann"), "PV1|1|I|4W^12^A")))
			if b := h.booking("P1"); code != "AA" || b.Patient.Family != "Example" || h.where("P1") != "North1" {
				t.Errorf("%s, and %+v", code, b)
			}
		})
	}
}

func TestZerosInABirthDateMeanThatItIsNotKnown(t *testing.T) {
	h := newHospital(t)
	for _, born := range []string{"00000000", "19800000", "19800200", "00000000000000"} {
		h.send("A01", pid("P1", "Example^Ann||"+born), pv1("4W^12^A", ""))
		if got := h.booking("P1").Patient.Born; got != "" {
			t.Errorf("%s is read as %s", born, got)
		}
	}
}

func TestTheNumberIsChosenByAuthorityAndType(t *testing.T) {
	const several = "9^^^STATE^SS~7^^^EAST&2.999.7&ISO^MR~5^^^MRN&2.999.2&ISO^AN~1^^^MRN&2.999.2&ISO^MR"
	m := &message{delimiters: usualDelimiters}
	for _, c := range []struct {
		field string
		want  Numbering
		is    string
	}{
		{"1", Numbering{}, "1"},
		{"9^^^STATE^SS~1^^^MRN^MR", Numbering{}, "1"},
		{several, Numbering{}, ""},
		{several, Numbering{Authority: "MRN"}, "1"},
		{several, Numbering{Authority: "2.999.7"}, "7"},
		{several, Numbering{Authority: "X^2.999.2^ISO", Type: "AN"}, "5"},
		{several, Numbering{Authority: "WEST"}, ""},
		{"1", Numbering{Authority: "MRN"}, ""},
		{`""`, Numbering{}, ""},
	} {
		if got, r := m.number(c.field, "PID-3", c.want); got != c.is || (r == nil) != (c.is != "") {
			t.Errorf("%+v in %s gives %q, %v; want %q", c.want, c.field, got, r, c.is)
		}
	}
}

func TestEachMessageGetsTheRightAnswer(t *testing.T) {
	h := newHospital(t)
	patient, bed := pid("P1", "Example^Ann"), pv1("4W^12^A", "")
	changed := func(old, replacement string) string {
		return strings.Replace(h.message("A01", patient, bed), old, replacement, 1)
	}
	for _, c := range [][2]string{
		{"", "AR 100"},
		{"hello, this is no message", "AR 100"},
		{changed(`^~\&`, `^^\&`), "AR 102"},
		{changed("|PAS|", "|LAB|"), "AR 103"},
		{changed("ADT^A01", "ORU^R01"), "AR 200"},
		{changed("^A01^ADT_A01", ""), "AR 101"},
		{changed("|2.5|", "|3.0|"), "AR 203"},
		{h.message("A01||||||BIG-5", patient, bed), "AR 103"},
		{h.message("A01||||||UNICODE UTF-8", pid("P1", "M\xfcller"), bed), "AE 102"},
		{changed("P1^", "^"), "AE 101"},
		{changed("Ann", "Ann||19801340"), "AE 102"},
		{changed("Ann", strings.Repeat("n", 129)), "AE 102"},
		{changed("Ann", `A\X00\n`), "AE 102"},
		{h.message("A01", bed), "AE 100"},
		{h.message("A01", patient), "AE 100"},
		{h.message("A01", patient, bed) + h.message("A03"), "AE 100"},
		{h.message("A02", patient, pv1("", "")), "AE 101"},
		{h.message("A17", patient, bed), "AE 100"},
		{h.message("A17", patient, bed, pid("", ""), bed), "AE 101"},
		{h.message("A40", patient), "AE 101"},
		{h.message("A20"), "AA"},
		{h.message("A20|||AL|NE"), "CA"},
		{h.message("A20|||AL|AL"), "CA"},
		{h.message("A20|||NE|AL"), "AA"},
		{h.message("A20|||NE|NE"), "none"},
		{h.message("A20|||ER"), "none"},
		{h.message("A01|||ER"), "CE 100"},
		{h.message("A01|||AL|||BIG-5"), "CR 103"},
	} {
		if got := h.answer(c[0]); got != c[1] {
			t.Errorf("%q is answered %s, want %s", c[0], got, c[1])
		}
	}
	if h.where("P1") != "unknown" {
		t.Error("a refused message has changed the census")
	}
}

func TestTheAnswerIsAddressedToTheSender(t *testing.T) {
	m, _ := parse([]byte("MSH|^~\\&|PAS^2.999.1^ISO|H\xf4P|US|WARD|2026||ADT^A01|7\\F\\a|T|2.4||||||8859/1\r"))
	got := string(m.acknowledgement(fault(missingField, "a|b"), "id", time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC)))
	want := "MSH|^~\\&|US|WARD|PAS^2.999.1^ISO|H\xf4P|20260301080000+0000||ACK^A01^ACK|id|T|2.4||||||8859/1\r" +
		"MSA|AE|7\\F\\a|a\\F\\b\rERR|||101^^HL70357|E||||a\\F\\b\r"
	if got != want {
		t.Errorf("\n got %q\nwant %q", got, want)
	}
}

func FuzzMessage(f *testing.F) {
	var h hospital
	f.Add([]byte(h.message("A01|||AL|||8859/15", pid("P1", `\XA6\imek^Ann~B^^^^^^L||19800229+0100|F`), pv1("4W^12^A^MAIN&1&ISO", "V1"))))
	f.Add([]byte(h.message("A17", pid("P1", `""`), pv1("4W^12^A", `""`), pid("P2", ""), pv1("5S^7", ""))))
	f.Add([]byte(h.message("A40", pid("P1", ""), "MRG|P2", pid("P2", ""), "MRG|P3")))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, r := parse(data)
		var e event
		if r == nil {
			e, r = m.event(Numbering{})
		}
		if answer := m.acknowledgement(r, "id", time.Now()); answer != nil {
			if _, unreadable := parse(answer); unreadable != nil || bytes.ContainsAny(answer, "\x0b\x1c\n") || bytes.Count(answer, []byte("\r")) > 3 {
				t.Fatalf("the answer is %q", answer)
			}
		}
		if r != nil {
			return
		}
		c := newCensus(testBeds())
		done, _ := c.take(&e, true, 1)
		for _, p := range done {
			if p == nil {
				continue
			}
			if b := c.booking(p, "North", nil); b.Validate() != nil {
				t.Fatalf("it gives the booking %+v", b)
			}
		}
	})
}
