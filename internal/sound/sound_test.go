package sound

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"plethora/contracts"
	"plethora/internal/testenv"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// pulse is one beep. Times are in seconds; start and end are its 90 % points.
type pulse struct {
	start, end, rise, peak float64
	samples                []float64
}

// listen returns the beeps that a speaker writes in some seconds. The alarms are
// those that the script gives for the second of the sound that is being written.
func listen(t *testing.T, seconds float64, script func(second float64) []contracts.Alarm) []pulse {
	file, err := os.Create(filepath.Join(t.TempDir(), "samples"))
	must(t, err)
	synctest.Test(t, func(t *testing.T) {
		chunks := 0.0
		_ = NewSpeaker(Config{}, func() []contracts.Alarm {
			second := chunks / chunksPerSecond
			chunks++
			if second >= seconds {
				file.Close()
			}
			return script(second)
		}).feed(t.Context(), file)
	})
	data, err := os.ReadFile(file.Name())
	must(t, err)
	all := make([]float64, len(data)/2)
	var pulses []pulse
	first, last := -1, 0
	for i := range all {
		all[i] = float64(int16(binary.LittleEndian.Uint16(data[2*i:]))) / math.MaxInt16
		switch {
		case all[i] != 0 && first < 0:
			first, last = i, i
		case all[i] != 0:
			last = i
		case first >= 0 && i-last > Rate/100:
			pulses, first = append(pulses, measure(all[first:last+1], first)), -1
		}
	}
	return pulses
}

func measure(samples []float64, offset int) pulse {
	p := pulse{peak: slices.Max(samples), samples: samples}
	for i, v := range samples {
		at := float64(offset+i) / Rate
		if p.rise == 0 && v >= 0.1*p.peak {
			p.rise = -at
		}
		if v >= 0.9*p.peak && p.start == 0 {
			p.start, p.rise = at, p.rise+at
		}
		if v >= 0.9*p.peak {
			p.end = at
		}
	}
	return p
}

func (p pulse) decibels(hertz float64) float64 {
	var sum complex128
	for i, v := range p.samples {
		sum += cmplx.Rect(v, 2*math.Pi*hertz*float64(i)/Rate)
	}
	return 20 * math.Log10(cmplx.Abs(sum))
}

func alarm(id string, priority contracts.Priority, audible bool) []contracts.Alarm {
	return []contracts.Alarm{{ID: id, Priority: priority, Audible: audible}}
}

var (
	priorities = []contracts.Priority{contracts.High, contracts.Medium, contracts.Low}
	number     = regexp.MustCompile(`\d+(\.\d+)?`)
	bracketed  = regexp.MustCompile(`\(.*?\)`)
)

// numbersIn returns the numbers, outside brackets, in the first group of a pattern in a file.
func numbersIn(t *testing.T, file, pattern string) (numbers []float64) {
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), file))
	must(t, err)
	found := regexp.MustCompile(pattern).FindSubmatch(text)
	if found == nil {
		t.Fatalf("%s has no %s", file, pattern)
	}
	for _, digits := range number.FindAllString(bracketed.ReplaceAllString(string(found[1]), ""), -1) {
		n, _ := strconv.ParseFloat(digits, 64)
		numbers = append(numbers, n)
	}
	return numbers
}

func TestTheSamplesAreAsTheManualSays(t *testing.T) {
	t.Parallel()
	louder := 1.0
	for column, priority := range priorities {
		row := func(name string) []float64 {
			return numbersIn(t, "docs/station.md", fmt.Sprintf(`\| %s \|(?:[^|]*\|){%d}([^|]*)`, name, column))
		}
		near := func(what string, got, want, within float64) {
			if math.Abs(got-want) > within {
				t.Errorf("%s: %s is %.4g, and the manual says %g", priority, what, got, want)
			}
		}
		count, gaps := int(row("Pulses in a burst")[0]), row("Gap")
		pulses := listen(t, 35, func(float64) []contracts.Alarm { return alarm("a", priority, true) })
		if len(pulses) < 2*count {
			t.Fatalf("%s: %d pulses are fewer than two bursts", priority, len(pulses))
		}
		// The envelope is read from the waveform's peaks, which are 2 ms apart.
		for i, p := range pulses[:2*count-1] {
			gap := gaps[0]
			switch place := i%count + 1; {
			case place == count:
				gap = 1000 * row("Silence between bursts")[0]
			case place == 5:
				gap = gaps[2]
			case place%5 == 3:
				gap = gaps[1]
			}
			near(fmt.Sprint("the length of pulse ", i+1), 1000*(p.end-p.start), row("Pulse length")[0], 4)
			near(fmt.Sprint("the gap after pulse ", i+1), 1000*(pulses[i+1].start-p.end), gap, 4)
		}
		p, tone := pulses[0], numbersIn(t, "docs/station.md", `A pulse is (.* Hz with four harmonics, each .* dB weaker, and rises in \d+ %)`)
		near("the rise in percent", 100*p.rise/(p.end-p.start), tone[2], 1.5)
		for harmonic := 2.0; harmonic <= 5; harmonic++ {
			near(fmt.Sprint("the weakening of harmonic ", harmonic), p.decibels(tone[0])-p.decibels(harmonic*tone[0]), tone[1], 0.2)
		}
		if pitch := p.decibels(tone[0]); pitch <= p.decibels(tone[0]-1) || pitch <= p.decibels(tone[0]+1) {
			t.Errorf("%s: the pitch is not %g Hz", priority, tone[0])
		}
		if p.peak >= louder {
			t.Errorf("%s peaks at %.2f, which is not below %.2f", priority, p.peak, louder)
		}
		louder = p.peak
	}
}

func TestTheBurstsAreThoseOfThePage(t *testing.T) {
	for _, priority := range priorities {
		b := bursts[priority]
		ours := append(slices.Clone(b.starts), b.width, b.silence, b.least, b.level)
		if page := numbersIn(t, "station/web/tones.js", string(priority)+`: \{(.*)\}`); !slices.Equal(ours, page) {
			t.Errorf("%s: %v here, and %v on the page", priority, ours, page)
		}
	}
}

func TestTheSoundFollowsTheAlarms(t *testing.T) {
	t.Parallel()
	type from = map[float64][]contracts.Alarm
	high, medium := alarm("a", contracts.High, true), alarm("b", contracts.Medium, true)
	for name, c := range map[string]struct {
		alarms from
		starts []float64
	}{
		"no alarm is silence":                        {from{}, nil},
		"a silenced alarm is silence":                {from{0: alarm("a", contracts.High, false)}, nil},
		"a pause silences at once":                   {from{0: high, 0.8: alarm("a", contracts.High, false)}, []float64{0, 0.25, 0.5}},
		"it sounds again when the pause ends":        {from{0: medium, 2: alarm("b", contracts.Medium, false), 3: medium}, []float64{0, 0.4, 0.8, 3, 3.4, 3.8}},
		"a brief high alarm plays half a burst":      {from{0: high, 0.2: nil}, []float64{0, 0.25, 0.5, 1, 1.25}},
		"a brief medium alarm plays a whole one":     {from{0: medium, 0.2: nil}, []float64{0, 0.4, 0.8}},
		"a worse alarm sounds at once":               {from{0: medium, 2: slices.Concat(medium, high), 2.2: nil}, []float64{0, 0.4, 0.8, 2, 2.25, 2.5, 3, 3.25}},
		"a lesser alarm follows after a silence":     {from{0: slices.Concat(high, medium), 0.2: medium}, []float64{0, 0.25, 0.5, 1, 1.25, 4.1, 4.5, 4.9}},
		"a further alarm cuts the silence short":     {from{0: medium, 2: slices.Concat(medium, alarm("c", contracts.Medium, true))}, []float64{0, 0.4, 0.8, 3.6, 4, 4.4}},
		"a paused alarm does not hide a further one": {from{0: slices.Concat(alarm("a", contracts.High, false), medium)}, []float64{0, 0.4, 0.8}},
	} {
		var present []contracts.Alarm
		pulses := listen(t, 7, func(second float64) []contracts.Alarm {
			if alarms, changes := c.alarms[second]; changes {
				present = alarms
			}
			return present
		})
		var starts []float64
		for _, p := range pulses {
			starts = append(starts, p.start)
		}
		if !slices.EqualFunc(starts, c.starts, func(got, want float64) bool { return math.Abs(got-0.03-want) < 0.015 }) {
			t.Errorf("%s: pulses reach their level at %.2f, and should begin at %v", name, starts, c.starts)
		}
	}
}

func run(t *testing.T, config Config) *Speaker {
	speaker := NewSpeaker(config, func() []contracts.Alarm { return nil })
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { speaker.Run(ctx) })
	t.Cleanup(func() {
		stop()
		running.Wait()
	})
	return speaker
}

func awaitFailure(t *testing.T, speaker *Speaker, says string) {
	t.Helper()
	testenv.Eventually(t, time.Minute, "the failure to be "+says, func() bool { return strings.Contains(fmt.Sprint(speaker.Failure()), says) })
}

func TestASpeakerWorksOnlyWhileItsSamplesAreTaken(t *testing.T) {
	t.Parallel()
	pipe := filepath.Join(t.TempDir(), "pipe")
	must(t, syscall.Mkfifo(pipe, 0o600))
	speaker := run(t, Config{Device: pipe})
	awaitFailure(t, speaker, "nothing reads")
	reader, err := os.OpenFile(pipe, os.O_RDWR, 0) // which sees no end when the speaker reopens the pipe
	must(t, err)
	defer reader.Close()
	for range 2 {
		must(t, reader.SetReadDeadline(time.Time{}))
		var reading sync.WaitGroup
		reading.Go(func() { _, _ = io.Copy(io.Discard, reader) })
		awaitFailure(t, speaker, "<nil>")
		must(t, reader.SetReadDeadline(time.Now()))
		reading.Wait()
		awaitFailure(t, speaker, "not being taken")
	}
}

func TestAFailingOutputSaysWhy(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(file, nil, 0o600))
	for says, config := range map[string]Config{
		"install it":                           {Player: []string{filepath.Join(t.TempDir(), "player")}},
		"the player has stopped: no such card": {Player: []string{"sh", "-c", "echo opening >&2; echo no such card >&2"}},
		"neither a named pipe nor a device":    {Device: file},
	} {
		awaitFailure(t, run(t, config), says)
	}
}
