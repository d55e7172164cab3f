package accuracy

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

// reportOn returns the report, or the error, for subjects with these skin tones.
func reportOn(t *testing.T, saved encoding.Encoding, tones ...string) string {
	t.Helper()
	text := "subject,sao2,spo2,skin\n"
	for subject, tone := range tones {
		text += fmt.Sprintf("%d,75,76,%s\n%[1]d,95,96,%[2]s\n", subject, tone)
	}
	text, err := saved.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	r, err := Assess(save(t, text), standard)
	if err != nil {
		return err.Error()
	}
	var out strings.Builder
	if err := r.Write(&out, "text"); err != nil {
		t.Fatal(err)
	}
	return strings.Join(strings.Fields(out.String()), " ")
}

func TestOneLabelInSeveralFormsIsOneGroup(t *testing.T) {
	same := reportOn(t, encoding.Nop, "très foncé", "très foncé", "très foncé", "très foncé", "clair")
	mixed := reportOn(t, encoding.Nop, "tre\u0300s fonce\u0301", "très foncé", "TRÈS\u00a0 FONCÉ", "ｔｒès foncé", "clair")
	_, same, _ = strings.Cut(same, "Columns") // the checksums differ
	_, mixed, _ = strings.Cut(mixed, "Columns")
	if mixed != same || !strings.Contains(same, "très foncé") {
		t.Errorf("got  %s\nwant %s", mixed, same)
	}
}

func TestNoCodePageIsGarbledInSilence(t *testing.T) {
	for _, c := range []struct {
		saved encoding.Encoding
		tones string
		want  string
	}{
		{charmap.Windows1251, "тёмная светлая", "save the table as CSV UTF-8"},
		{charmap.Windows1251, "м ж", "save the table as CSV UTF-8"},
		{charmap.Windows1253, "σκούρο ανοιχτό", "save the table as CSV UTF-8"},
		{charmap.Windows1256, "داكن فاتح", "save the table as CSV UTF-8"},
		{japanese.ShiftJIS, "濃い 薄い", "save the table as CSV UTF-8"},
		{simplifiedchinese.GBK, "深 浅", "save the table as CSV UTF-8"},
		{traditionalchinese.Big5, "深色 淺色", "as CSV UTF-8"},
		{korean.EUCKR, "어두운 밝은", "save the table as CSV UTF-8"},
		{charmap.Windows1250, "śniada jasna", "if that is garbled"},
		{charmap.Windows1252, "foncé größer été d’été", `line 2 has "foncé"`},
	} {
		if got := reportOn(t, c.saved, strings.Fields(c.tones)...); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %.400s", c.tones, got)
		}
	}
}
