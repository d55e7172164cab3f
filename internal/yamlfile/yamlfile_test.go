package yamlfile

import (
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

type ward struct {
	Beds   []bed             `yaml:"beds"`
	Labels map[string]string `yaml:"labels"`
}

type bed struct {
	Name  string        `yaml:"name"`
	File  string        `yaml:"file" path:"true"`
	Wait  time.Duration `yaml:"wait"`
	Limit int           `yaml:"limit"`
	Rate  *float64      `yaml:"rate"`
	On    bool          `yaml:"on"`
}

func (b *bed) Validate() error {
	if b.Limit > 100 {
		return errors.New("limit: at most 100")
	}
	return nil
}

func (w *ward) Validate() error {
	if len(w.Beds) == 2 && w.Beds[0].Name == w.Beds[1].Name {
		return errors.New("beds.1.name: taken")
	}
	return nil
}

const clean = `beds:
  - &first
    name: 01
    file: a.csv
    wait: 4 s
    limit: 010
    rate: 62.5
    on: yes
  - name: Süd
    <<: *first
labels: {low: 88}
`

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	first := bed{"01", "/etc/a.csv", 4 * time.Second, 10, new(62.5), true}
	second := first
	second.Name = "Süd"
	want := ward{[]bed{first, second}, map[string]string{"low": "88"}}
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	for name, text := range map[string]string{
		"clean": clean, "byte-order mark": "\ufeff" + clean, "UTF-16": utf16,
		"Windows": strings.ReplaceAll(clean, "\n", "\r\n"), "markers": "---\n" + clean + "---\n",
	} {
		var got ward
		if err := Parse([]byte(text), "/etc", &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestAMistakeGivesItsLineAndCure(t *testing.T) {
	for text, want := range map[string]string{
		"beds:\n  - nmae: a\n":                            `line 2: an entry of beds has no key "nmae"`,
		"beds:\n  name: a\n":                              "line 2: beds must be a list",
		"beds:\n  - name: a\n    wait: 4\n":               "line 3: wait is \"4\"; write a time with its unit",
		"beds:\n  - name: a\n    rate: 62,5\n":            "line 3: rate is \"62,5\"; write a number, with a point",
		"beds:\n  - name: a\n    limit: 1.5\n":            "line 3: limit is \"1.5\"; write a whole number",
		"beds:\n  - name: a\n    limit: 101\n":            "line 3: limit: at most 100",
		"beds:\n  - name: a\n\n  - on: no\n    name: a\n": "line 5: name: taken",
		"beds:\n  - name: a\n    name: b\n":               "line 3: name is given twice, also on line 2",
		"beds:\n  - name: a\n\tlimit: 1\n":                "line 3: it is indented with a tab",
		"beds:\n  - name: S\xfcd\n":                       "line 2: this is not UTF-8",
		"beds: []\n---\nbeds: []\n":                       "line 2: a second document",
		"beds:\n  - name:\u00a0a\n    limit: 1\n":         "line 2: a no-break space follows",
		"```yaml\nbeds: []\n```\n":                        "line 1: ``` is not YAML",
		"# nothing\n":                                     "the file is empty",
		"labels: &a\n  <<: *a\n":                          "nest",
	} {
		if err := Parse([]byte(text), "", new(ward)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestAHugeFileIsRefusedBeforeItTakesTheMemory(t *testing.T) {
	const size = 8 << 20
	for name, text := range map[string]string{
		"entries":  "beds: [" + strings.Repeat("a,", size/2) + "]",
		"keys":     "labels:\n" + strings.Repeat(" a:\n", size/4),
		"comments": strings.Repeat("#\n\n", size/3) + clean,
		"hidden":   "beds: ['\n#'," + strings.Repeat("a,", size/2) + "]",
		"aliases":  "beds: [&a {file: " + strings.Repeat("a", size/8) + "}" + strings.Repeat(", *a", 1000) + "]",
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := Parse([]byte(text), "/etc", new(ward))
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil || used > 20*size {
			t.Errorf("%s: it took %d MB, and gave %.100v", name, used>>20, err)
		}
	}
	if err := Parse([]byte(strings.Repeat("# "+strings.Repeat("-", 100)+"\n", 20_000)+clean), "", new(ward)); err != nil {
		t.Errorf("long comments: %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(clean))
	f.Fuzz(func(t *testing.T, text []byte) {
		var got ward
		if Parse(text, "", &got) == nil && got.Validate() != nil {
			t.Fatal("an invalid file was accepted")
		}
	})
}
