package recording

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"plethora/contracts"
)

// contents is all that a reader gave.
type contents struct {
	Description
	frames []contracts.Frame
	err    error
}

// readFile reads to the end or the first error, and checks what every reader promises.
func readFile(t testing.TB, path string, options Options) (c contents) {
	t.Helper()
	r, err := Open(path, options)
	if err != nil {
		return contents{err: err}
	}
	defer r.Close()
	for next := int64(0); len(c.frames) < 100_000; {
		f, err := r.Next()
		if err != nil {
			if !errors.Is(err, io.EOF) {
				c.err = err
			}
			break
		}
		f.Bed = "bed"
		if err := f.Validate(); err != nil {
			t.Fatalf("frame %d: %v", len(c.frames), err)
		}
		c.frames = append(c.frames, f)
		if first := c.frames[0]; f.Index < next || f.Epoch != first.Epoch || f.Rate != first.Rate || float64(f.Count) > f.Rate {
			t.Fatalf("frame %+v follows index %d of %+v", f.Stamp, next, first.Stamp)
		}
		if f.Finished && (len(f.Reported) != 1 || f.Reported[0].Second != f.Index) {
			t.Fatalf("frame %d reports %+v", f.Index, f.Reported)
		}
		next = f.Index + f.Count
	}
	c.Description = r.Describe()
	return c
}

func readText(t testing.TB, text string, options Options) contents {
	t.Helper()
	path := filepath.Join(t.TempDir(), "recording.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return readFile(t, path, options)
}

func (c contents) must(t testing.TB) contents {
	t.Helper()
	if c.err != nil {
		t.Fatal(c.err)
	}
	return c
}

// stretches lists the unbroken runs of indices, such as "0-99 200-299".
func (c contents) stretches() string {
	var runs []string
	for i := 0; i < len(c.frames); i++ {
		first := c.frames[i].Index
		for i+1 < len(c.frames) && c.frames[i+1].Index == c.frames[i].Index+c.frames[i].Count {
			i++
		}
		runs = append(runs, fmt.Sprintf("%d-%d", first, c.frames[i].Index+c.frames[i].Count-1))
	}
	return strings.Join(runs, " ")
}

// numbers lists the seconds, such as "0:97/60 1:97+1/-"; + is an age and ? a doubt.
func (c contents) numbers() string {
	show := func(m contracts.Measure) string {
		if m.Quality == contracts.None {
			return "-"
		}
		text := strings.TrimSuffix(fmt.Sprintf("%g+%d", m.Value, m.Age), "+0")
		if m.Quality == contracts.Questionable {
			text += "?"
		}
		return text
	}
	var all []string
	for _, f := range c.frames {
		all = append(all, fmt.Sprintf("%d:%s/%s", f.Index, show(f.Reported[0].SpO2), show(f.Reported[0].Pulse)))
	}
	return strings.Join(all, " ")
}

// waveTable has n rows whose pleth is the row's number. An empty stamp leaves a row out.
func waveTable(timeName string, n int, stamp func(i int) string) string {
	var text strings.Builder
	text.WriteString(timeName + ",pleth\n")
	for i := range n {
		if s := stamp(i); s != "" {
			fmt.Fprintf(&text, "%s,%d\n", s, i)
		}
	}
	return text.String()
}

func columns(pairs ...string) Options {
	o := Options{Columns: map[string]string{}}
	for _, pair := range pairs {
		role, name, _ := strings.Cut(pair, "=")
		o.Columns[role] = name
	}
	return o
}
