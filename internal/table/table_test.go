package table

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func known(name string) bool { return slices.Contains([]string{"time", "red"}, Key(name)) }

// dump gives the header's keys and then each row's numbers, with ! for an error.
func dump(text string) (string, error) {
	r, err := Open(strings.NewReader(text), known)
	if err != nil {
		return "", err
	}
	var all []string
	for _, name := range r.Header {
		all = append(all, Key(name))
	}
	for err = r.Next(); err == nil; err = r.Next() {
		if r.Remark() {
			continue
		}
		all = append(all, "|")
		for i := range r.Header {
			if v, err := r.Number(i); err == nil {
				all = append(all, fmt.Sprint(v))
			} else {
				all = append(all, "!")
			}
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return strings.Join(all, " "), err
}

const clean = "time,red\n0.5,1200\n1.25,-3\n"

func zipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return packed.String()
}

func wide(order unicode.Endianness, bom unicode.BOMPolicy) string {
	text, _ := unicode.UTF16(order, bom).NewEncoder().String(clean)
	return text
}

var savedForms = map[string]string{
	"clean":                 clean,
	"byte-order mark":       "\ufeff" + clean,
	"UTF-16":                wide(unicode.LittleEndian, unicode.UseBOM),
	"UTF-16, big, unmarked": wide(unicode.BigEndian, unicode.IgnoreBOM),
	"gzip":                  zipped(clean),
	"Windows-1252":          "Messung f\xfcr Bett 3\n" + clean,
	"line ends":             "time,red\r\n0.5,1200\r1.25,-3",
	"semicolons":            "sep=;\nTime;Red\n0,5;1.200\n1,25;-3\n",
	"tabs":                  "time\tred\n0,5\t1\u00a0200\n1,25\t\u22123\n",
	"spaces":                "  time   red\n  0.5   1200\n 1.25     -3  \n",
	"bars":                  "time|red\n----|----\n0.5|1.2e3\n1.25|(3)\n",
	"quotes":                "\"time\",\"red\"\n\"0.5\", \"1,200\"\n\"1.25\",\"-3\"\n",
	"quoted decimal commas": "time,red\n\"0,5\",1200\n\"1,25\",3-\n",
	"titles and remarks":    "Report on time and red\nTime,12:00\nRate,100\n\n,\n" + clean + ",\n\nEnd of data\n",
	"units":                 "time,red\ns,-\n0.5 s,1200\n1.25 s,-3\n",
	"comments":              "# by hand\n# time,red\n0.5,1200\n# paused, 3\n1.25,-3\n",
	"a repeated header":     "time,red\n0.5,1200\ntime,red\n1.25,-3\n",
	"a note on two lines":   "time,red,\n0.5,1200,\"said \"\"ow\"\"\n7,8\"\n1.25,-3,\n",
	"full-width digits":     "time,red\n0.5,１２００\n1.25,-3\n",
}

func TestSavedFormsReadLikeACleanTable(t *testing.T) {
	for name, text := range savedForms {
		if got, err := dump(text); err != nil || got != "time red | 0.5 1200 | 1.25 -3" {
			t.Errorf("%s: got %s, %v", name, got, err)
		}
	}
}

func TestOtherLayouts(t *testing.T) {
	for text, want := range map[string]string{
		"red\n1,5\n2,25\n":                        "red | 1.5 | 2.25",
		"5,6\n7,8\n":                              "1 2 | 5 6 | 7 8",
		"A title\nx;y\n1,5;2\n3;4\n":              "x y | 1.5 2 | 3 4",
		"time,red\n1,--\n2,n/a\n3\n4,inf\n5,x7\n": "time red | 1 NaN | 2 NaN | 3 NaN | 4 ! | 5 !",
		"time,red,,\n1,2,3,4\n":                   "time red | 1 2",
	} {
		if got, err := dump(text); err != nil || got != want {
			t.Errorf("%q: got %s, %v; want %s", text, got, err, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	long := zipped("time,red\n" + strings.Repeat("1,2\n", 100_000))
	for text, want := range map[string]string{
		" \n":                  "empty",
		"time,red\n":           "no rows",
		"words\nmore words\n":  "no table",
		"time,red\n0,5,1200\n": "line 2 has 3 cells under a header of 2",
		clean + "1.5":          "cut off: its last line, 4,",
		clean + "2,\"3\n4,5\n": "line 4 opens a quote",
		long[:len(long)/2]:     "cut off",

		clean + strings.Repeat("1", maxLine+1): "line 4 is longer than 1 MB",
	} {
		if _, err := dump(text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func TestFind(t *testing.T) {
	header := []string{"SpO₂ (%)", "a b", "ab", "3", "x", "x"}
	for name, want := range map[string]string{"spo2": "0 <nil>", "ab": "2 <nil>", "3": "3 <nil>", "2": "1 <nil>", "x": "5 and 6", "7": "no column", "%": "no column"} {
		if i, err := Find(header, name); !strings.Contains(fmt.Sprint(i, " ", err), want) {
			t.Errorf("%q: got %d, %v; want %s", name, i, err, want)
		}
	}
}

func TestCleanLeavesNothingForATerminalToObey(t *testing.T) {
	if got := Clean([]byte("\x1b[2J\xb5V\u202e")); got != "[2JµV" {
		t.Errorf("got %q", got)
	}
}

func FuzzOpen(f *testing.F) {
	for _, text := range savedForms {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, _ := dump(text); strings.Contains(got, "Inf") {
			t.Errorf("read an infinite number: %s", got)
		}
	})
}

func FuzzNumberAgreesWithStrconv(f *testing.F) {
	for _, cell := range []string{"0.1", "-123456.789012", "1234567890.1234567", "1e-3", "5."} {
		f.Add(cell)
	}
	f.Fuzz(func(t *testing.T, cell string) {
		got, _ := anyMarks.parse([]byte(cell))
		want, err := strconv.ParseFloat(cell, 64)
		if plain := strings.Trim(cell, "0123456789.eE+-") == ""; plain && err == nil && got != want || math.IsInf(got, 0) {
			t.Errorf("%q: got %v, want %v", cell, got, want)
		}
	})
}
