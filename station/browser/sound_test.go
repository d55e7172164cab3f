package browser

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"
)

const rate = 16000

// pulse is one beep. Times are in seconds; start and end are its 90 % points.
type pulse struct {
	start, end, rise, peak float64
	samples                []float64
}

// listen renders some seconds of what a script plays, and finds the beeps.
func listen(d display, seconds int, script string) []pulse {
	d.t.Helper()
	data, err := base64.StdEncoding.DecodeString(evaluate[string](d,
		fmt.Sprintf("render(%d, %d, ({context, at, alarm, sound, tones}) => { %s })", seconds, rate, script)))
	if err != nil {
		d.t.Fatal(err)
	}
	samples := make([]float64, len(data)/2)
	for i := range samples {
		samples[i] = float64(int16(binary.LittleEndian.Uint16(data[2*i:]))) / 32767
	}
	var pulses []pulse
	first, last := -1, 0
	for i, v := range samples {
		if v != 0 {
			last = i
			if first < 0 {
				first = i
			}
		} else if first >= 0 && i-last > rate/100 {
			pulses, first = append(pulses, measure(samples[first:last+1], first)), -1
		}
	}
	return pulses
}

func measure(samples []float64, offset int) pulse {
	peak := slices.Max(samples)
	above := func(share float64) func(float64) bool { return func(v float64) bool { return v >= share*peak } }
	backwards := slices.Clone(samples)
	slices.Reverse(backwards)
	tenth, start, end := slices.IndexFunc(samples, above(0.1)), slices.IndexFunc(samples, above(0.9)), len(samples)-slices.IndexFunc(backwards, above(0.9))
	return pulse{float64(offset+start) / rate, float64(offset+end) / rate, float64(start-tenth) / rate, peak, samples}
}

func (p pulse) strength(hertz float64) float64 {
	var sum complex128
	for i, v := range p.samples {
		sum += cmplx.Rect(v, 2*math.Pi*hertz*float64(i)/rate)
	}
	return cmplx.Abs(sum)
}

// pitch is the strongest frequency below 1100 Hz.
func (p pulse) pitch() (hertz float64) {
	strongest := 0.0
	search := func(from, to, step float64) {
		for f := from; f < to; f += step {
			if s := p.strength(f); s > strongest {
				hertz, strongest = f, s
			}
		}
	}
	search(100, 1100, 3)
	search(hertz-3, hertz+3, 0.1)
	return hertz
}

func testSound(t *testing.T, d display) {
	within := func(what string, got float64, limits [2]float64) {
		t.Helper()
		if got < limits[0] || got > limits[1] {
			t.Errorf("%s is %.4g, outside %v", what, got, limits)
		}
	}
	// The ranges of IEC 60601-1-8, as docs/station.md gives them.
	x, y := [2]float64{0.05, 0.125}, [2]float64{0.125, 0.25}
	triple, half := [2]float64{0.34, 0.36}, [2]float64{0.35, 1.3} // 2x + td, and the burst's middle
	loudest := 1.0
	for _, c := range []struct {
		priority string
		seconds  int
		width    [2]float64
		gaps     [][2]float64 // the last is the silence between bursts
	}{
		{"high", 13, [2]float64{0.075, 0.2}, [][2]float64{x, x, triple, x, half, x, x, triple, x, {2.5, 15}}},
		{"medium", 18, y, [][2]float64{y, y, {2.5, 30}}},
		{"low", 32, y, [][2]float64{y, {15, 60}}},
	} {
		pulses := listen(d, c.seconds, fmt.Sprintf("sound.follow([alarm('a', %q)])", c.priority))
		if len(pulses) != 2*len(c.gaps) {
			t.Fatalf("%s: two bursts have %d pulses", c.priority, len(pulses))
		}
		for i, p := range pulses {
			name := fmt.Sprintf("%s pulse %d's ", c.priority, i+1)
			within(name+"width", p.end-p.start, c.width)
			within(name+"rise", p.rise/(p.end-p.start), [2]float64{0.1, 0.2})
			within(name+"level", p.peak, [2]float64{0.2, loudest - 0.01})
			if i+1 < len(pulses) {
				within(name+"gap", pulses[i+1].start-p.end, c.gaps[i%len(c.gaps)])
			}
		}
		first := pulses[0]
		loudest = first.peak
		fundamental := first.pitch()
		within(c.priority+" fundamental", fundamental, [2]float64{150, 800}) // so that the fifth is below 4 kHz
		for k := 2.0; k <= 5; k++ {
			within(fmt.Sprintf("%s harmonic %g in dB", c.priority, k), 20*math.Log10(first.strength(k*fundamental)/first.strength(fundamental)), [2]float64{-15, 15})
		}
	}

	const high, medium = "sound.follow([alarm('a', 'high')]);", "sound.follow([alarm('a', 'medium')]);"
	for _, c := range []struct {
		story, script string
		pulses        int
		lastStarts    float64
	}{
		{"a brief high alarm finishes half a burst", high + "at(0.1, () => sound.follow([]))", 5, 1.25},
		{"a brief medium alarm finishes its burst", medium + "at(0.1, () => sound.follow([]))", 3, 0.8},
		{"a pause silences at once", high + "at(0.23, () => sound.follow([alarm('a', 'high', false)]))", 1, 0},
		{"a worse alarm does not wait", medium + "at(2, () => sound.follow([alarm('b', 'high'), alarm('a', 'medium')]))", 13, 5.25},
		{"another bed's alarm cuts the silence short", medium + "at(5, () => sound.follow([alarm('a', 'medium'), alarm('b', 'medium')]))", 6, 5.8},
		{"but not below 2.5 s", medium + "at(0.5, () => sound.follow([alarm('a', 'medium'), alarm('b', 'medium')]))", 6, 4.4},
		{"a page whose script hangs alarms", "sound.resetWatchdog(true); at(1, () => sound.resetWatchdog(true))", 3, 9.5},
		{"the sound test", "sound.test('low')", 2, 0.4},
	} {
		pulses := listen(d, 10, c.script)
		if len(pulses) != c.pulses || math.Abs(pulses[len(pulses)-1].start-c.lastStarts) > 0.06 {
			t.Errorf("%s: heard %d pulses, want %d with the last at %g s", c.story, len(pulses), c.pulses, c.lastStarts)
		}
	}

	beats := listen(d, 3, "[100, 99, 90, 80, 60].forEach((spo2, i) => tones.soundBeat(context, spo2, i / 2))")
	if len(beats) != 5 {
		t.Fatalf("heard %d beats", len(beats))
	}
	for i, beat := range beats[1:] {
		within("the pulse tone's pitch at a lower SpO2", beat.pitch(), [2]float64{200, 0.99 * beats[i].pitch()})
	}
}
