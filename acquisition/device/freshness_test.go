package device

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"plethora/acquisition/device/internal/wire"
	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/internal/testenv"
)

// rad5 is a Masimo whose lines have no stamps.
var rad5 = oximeter{driver: "masimo", rate: 1, sample: func(m moment) []byte {
	return fmt.Appendf(nil, "SPO2=%03d%% BPM=%03d PI=02.50%% ALARM=00 EXC=800\r\n", m.spo2, m.pulse)
}}

func fallTo(spo2 float64, at time.Duration) simulator.Step {
	return simulator.Step{At: at, Change: simulator.Change{SpO2: &spo2}}
}

// stored returns a device's lines of 98 % for a stretch of its clock.
func stored(device oximeter, from, to time.Duration) (data []byte) {
	for at := from; at < to; at += seconds(1 / device.rate) {
		data = append(data, device.sample(moment{at: at + time.Millisecond, spo2: 98, pulse: 66})...)
	}
	return data
}

// interpose sends data in place of the device's own, at 9600 baud, and returns when it has.
func (b *bench) interpose(data []byte) float64 {
	b.wire = func([]byte) []byte {
		part := data[:min(len(data), 19)]
		data = data[len(part):]
		return part
	}
	for len(data) > 0 {
		b.runTo(b.elapsed() + benchStep)
	}
	b.wire = nil
	return b.elapsed().Seconds()
}

// holdBack keeps the device's bytes until a time, and returns them.
func (b *bench) holdBack(until time.Duration) (held []byte) {
	b.wire = func(data []byte) []byte { held = append(held, data...); return nil }
	b.runTo(until)
	b.wire = nil
	return held
}

func (w *ward) expectNever(spo2 float64, from float64) {
	w.t.Helper()
	if i := slices.IndexFunc(w.shown, func(s shown) bool { return s.at >= from && s.SpO2.Value == spo2 }); i >= 0 {
		w.t.Errorf("an old value is shown: %+v", w.shown[i])
	}
}

// expectTrueTime wants one report for each second, and none dated in the future.
func (b *bench) expectTrueTime() {
	b.t.Helper()
	if extra := float64(len(b.shown)) - b.elapsed().Seconds(); extra > 2 || extra < -3 {
		b.t.Errorf("%d seconds were reported in %v", len(b.shown), b.elapsed())
	}
	for _, f := range b.frames {
		if ahead := f.Epoch.Add(seconds(float64(f.Index) / f.Rate)).Sub(f.Captured); ahead > sec {
			b.t.Fatalf("a frame is dated %v after its capture", ahead)
		}
	}
}

const trendHeading, trendEnd = "N-595 VERSION 1.0.0.0 TREND SpO2 Limit: 90-100% PR Limit: 40-170BPM\r\n", "Output Complete\r\n"

func TestAPrintoutIsNeverShown(t *testing.T) {
	old := stored(nellcor, -6*time.Hour, -6*time.Hour+10*time.Minute)
	for name, c := range map[string]struct {
		device   oximeter
		at       time.Duration
		printout []byte
	}{
		"announced":                          {nellcor, 11 * sec, slices.Concat([]byte(trendHeading), old, []byte(trendEnd))},
		"never closed":                       {nellcor, 11 * sec, slices.Concat([]byte(trendHeading), old)},
		"unannounced":                        {nellcor, 11 * sec, old},
		"up to this moment":                  {nellcor, 11 * sec, stored(nellcor, -10*time.Minute, 10*sec)},
		"from before the clock was set back": {nellcor, 11 * sec, slices.Concat([]byte(trendHeading), stored(nellcor, -5*time.Minute, 5*time.Minute), []byte(trendEnd))},
		"begun before us":                    {nellcor, 0, old},
		"of a Masimo":                        {masimo, 10500 * time.Millisecond, stored(masimo, -time.Hour, -time.Hour+2*time.Minute)},
		"a Masimo before us":                 {masimo, 0, stored(masimo, -time.Hour, -time.Hour+2*time.Minute)},
		"without stamps":                     {rad5, 10500 * time.Millisecond, stored(rad5, 0, 5*time.Minute)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, Config{}, c.device, fallTo(78, 0))
			b.runTo(c.at)
			end := b.interpose(c.printout)
			b.runTo(seconds(end + 12))
			b.expectNever(98, 0)
			b.expectNone(c.at.Seconds()+6, end, contracts.ReasonSourceFault, "print")
			b.expectGood(end+8, end+12, 78, 72)
			b.expectTrueTime()
		})
	}
}

func TestABacklogIsNeitherShownNorCounted(t *testing.T) {
	for name, device := range map[string]oximeter{"masimo": masimo, "nellcor": nellcor, "no stamps": rad5, "nonin": nonin(2), "bci": fiveByte("bci", 100)} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, Config{Port: tcpPrefix}, device, fallTo(78, 35*sec))
			b.runTo(10 * sec)
			held := b.holdBack(40 * sec)
			for part := range slices.Chunk(held, len(held)/5+1) { // over more than one tick
				b.send(part)
				b.take(b.elapsed(), b.source.Take(b.now(), nil)...)
			}
			b.runTo(52 * sec)
			b.expectNever(97, 17)
			b.expectGood(47, 52, 78, 72)
			b.expectTrueTime()
		})
	}
}

func TestMoreLinesMakeNoMoreSeconds(t *testing.T) {
	for _, device := range []oximeter{masimo, nellcor, rad5} {
		device.rate *= 2
		b := newBench(t, Config{}, device)
		b.runTo(30 * sec)
		b.expectGood(2, 30, 97, 72)
		b.expectTrueTime()
	}
}

// withClock gives a device a clock that shows another time than the true one.
func withClock(device oximeter, clock func(time.Duration) time.Duration) oximeter {
	sample := device.sample
	device.sample = func(m moment) []byte {
		m.at = clock(m.at)
		return sample(m)
	}
	return device
}

func TestADevicesClockIsHeldAgainstOurs(t *testing.T) {
	stopped := func(at time.Duration) time.Duration { return min(at, 10*sec) }
	t.Run("stopped, with the same line", func(t *testing.T) {
		b := newBench(t, Config{}, withClock(masimo, stopped))
		b.runTo(30 * sec)
		b.expectNone(14, 30, contracts.ReasonSourceFault, "clock has stopped")
	})
	t.Run("stopped, with changing numbers", func(t *testing.T) {
		b := newBench(t, Config{}, withClock(masimo, stopped), simulator.Step{At: 10 * sec, Over: 20 * sec, Change: simulator.Change{Pulse: new(140.0)}})
		b.runTo(28 * sec)
		b.expect(14, 28, "questionable numbers", func(v contracts.Vitals) bool {
			return v.Pulse.Quality == contracts.Questionable && strings.Contains(v.Detail, "clock has stopped")
		})
	})
	t.Run("twice as fast", func(t *testing.T) {
		device := withClock(masimo, func(at time.Duration) time.Duration { return 2 * at })
		device.rate *= 2
		b := newBench(t, Config{}, device)
		b.runTo(30 * sec)
		b.expectDoubt(4, 30, contracts.ReasonWrongRate)
		b.expectTrueTime()
	})
	for _, by := range []time.Duration{-time.Hour, -20 * sec, 20 * sec, time.Hour} {
		t.Run(fmt.Sprint("set by ", by), func(t *testing.T) {
			b := newBench(t, Config{}, withClock(nellcor, func(at time.Duration) time.Duration {
				if at >= 10*sec {
					return at + by
				}
				return at
			}))
			b.runTo(30 * sec)
			b.expectGood(15, 30, 97, 72)
			b.expectTrueTime()
		})
	}
}

// However lines are delayed, lost, repeated or mixed with old ones, what is good is recent.
func TestOnlyRecentNumbersAreGood(t *testing.T) {
	for seed := range uint64(300) {
		start, random := time.Unix(1e9, 0), rand.New(rand.NewPCG(seed, 0))
		line := func(second int) wire.Sample { // its pulse tells its second
			pulse := contracts.Measure{Value: float64(100 + second), Quality: contracts.Good}
			return wire.Sample{Kind: wire.Numbers, Rate: 1, Clock: time.Unix(int64(second), 1), Vitals: contracts.Vitals{Pulse: pulse}}
		}
		timeline := newTimeline(Config{}, 3*sec, start)
		var held []wire.Sample
		for quarter := range 4 * 60 {
			second, now := quarter/4, start.Add(time.Duration(quarter)*sec/4)
			if quarter%4 == 0 {
				held = append(held, line(second))
			}
			event := 0
			if second > 1 {
				event = random.IntN(10)
			}
			switch event {
			case 0, 1:
				timeline.add(held, now)
				held = nil
			case 2:
				held = nil
			case 3:
				timeline.add([]wire.Sample{line(second - 50), line(second - 49), line(second - 40)}, now)
			}
			timeline.tick(now)
			for _, f := range timeline.frames {
				v := f.Reported[0]
				if v.Second > int64(second+1) || v.Pulse.Quality == contracts.Good && int(v.Pulse.Value)-100 < second-3 {
					t.Fatalf("seed %d, second %d: %+v", seed, second, v)
				}
			}
			timeline.frames = nil
		}
	}
}

func TestTheTrendPrintoutInALog(t *testing.T) {
	w, _ := replay(t, "nellcor", testenv.Shared(t, "data/field/nellcor-trend-printout.txt"), 0)
	w.expectNever(97, 0)
	w.expectGood(0, 29, 79, 126)
	w.expectGood(36, 64, 79, 126)
	if len(w.shown) != 65 {
		t.Errorf("the log lasts %d s", len(w.shown))
	}
}

func TestOldLinesInALogTakeNoTime(t *testing.T) {
	lines := func(from, to int) (data []byte) {
		for second := from; second < to; second += 2 {
			data = append(data, nellcor.sample(moment{at: time.Duration(second)*sec + 1, spo2: 78, pulse: 60 + second})...)
		}
		return data
	}
	old := stored(nellcor, -time.Hour, -50*time.Minute)
	announced := slices.Concat([]byte(trendHeading), old, []byte(trendEnd))
	for name, data := range map[string][]byte{
		"a printout first":             slices.Concat(announced, lines(0, 60)),
		"a printout last":              slices.Concat(lines(0, 60), announced),
		"an unannounced printout":      slices.Concat(lines(0, 20), old, lines(30, 60)),
		"a printout up to the moment":  slices.Concat(lines(0, 20), stored(nellcor, -time.Hour, 19*sec), lines(30, 60)),
		"a printout never closed":      slices.Concat(lines(0, 10), []byte(trendHeading), old, lines(20, 60)),
		"a printout with later stamps": slices.Concat(lines(0, 20), []byte(trendHeading), stored(nellcor, -time.Hour, time.Hour), []byte(trendEnd), lines(30, 60)),
		"a short printout in a pause":  slices.Concat(lines(0, 10), stored(nellcor, -time.Hour, -time.Hour+4*sec), lines(30, 60)),
		"a stamp damaged on the wire":  slices.Concat(lines(0, 20), stored(nellcor, 5*time.Hour, 5*time.Hour+sec), lines(22, 60)),
		"a stretch sent twice":         slices.Concat(lines(0, 40), lines(10, 60)),
		"every line twice":             regexp.MustCompile(`.*\n`).ReplaceAll(lines(0, 60), []byte("$0$0")),
	} {
		t.Run(name, func(t *testing.T) {
			w, _ := replay(t, "nellcor", saved(t, data), 0)
			w.expectNever(98, 0)
			w.expect(30, 58, "each line at its own second", func(v contracts.Vitals) bool {
				return v.Pulse.Quality == contracts.Good && int64(v.Pulse.Value) == 60+v.Second/2*2
			})
			if len(w.shown) != 59 {
				t.Errorf("the log lasts %d s", len(w.shown))
			}
		})
	}
	t.Run("a stopped clock", func(t *testing.T) {
		w, _ := replay(t, "nellcor", saved(t, append(lines(0, 10), bytes.Repeat(lines(8, 10), 30)...)), 0)
		w.expectNone(13, 66, contracts.ReasonGap, "")
		w.expectNone(18, 66, contracts.ReasonGap, "clock has stopped")
	})
	t.Run("nothing but a printout", func(t *testing.T) {
		w, _ := replay(t, "nellcor", saved(t, announced), 0)
		w.expectGood(0, 598, 98, 66)
	})
}

// drain sends held bytes, and the device's own behind them, at speed times the
// device's pace. It returns when it has caught up.
func (b *bench) drain(held []byte, heldFor time.Duration, speed float64) float64 {
	perStep, allowed := speed*float64(len(held))*benchStep.Seconds()/heldFor.Seconds(), 0.0
	b.wire = func(data []byte) []byte {
		held, allowed = append(held, data...), allowed+perStep
		part := held[:min(len(held), int(allowed))]
		held, allowed = held[len(part):], allowed-float64(len(part))
		return part
	}
	for len(held) > 0 {
		b.runTo(b.elapsed() + benchStep)
	}
	b.wire = nil
	return b.elapsed().Seconds()
}

// A serial line of 9600 baud carries a Nonin's backlog at only 2.6 times its pace.
func TestABacklogThatDrainsSlowlyIsNeverGood(t *testing.T) {
	for _, speed := range []float64{1.25, 2.6} { // outermost, since an emulator has state and must not be shared
		for name, device := range map[string]oximeter{"masimo": masimo, "nellcor": nellcor, "no stamps": rad5, "nonin": nonin(2)} {
			t.Run(fmt.Sprint(name, " at ", speed), func(t *testing.T) {
				t.Parallel()
				b := newBench(t, Config{Port: tcpPrefix}, device, fallTo(78, 30*sec))
				b.runTo(10 * sec)
				end := b.drain(b.holdBack(30*sec), 20*sec, speed)
				b.runTo(seconds(end + 12))
				b.expect(15, end, "no good value from before the fall", func(v contracts.Vitals) bool {
					return v.SpO2.Value != 97 || v.SpO2.Quality != contracts.Good
				})
				b.expectGood(end+6, end+12, 78, 72)
				b.expectTrueTime()
			})
		}
	}
}

// Stamps that go on where they left off may be those of a backlog, or of a clock that stood still.
func TestLateLinesAreQuestionableUntilTheyHaveLongKeptStep(t *testing.T) {
	b := newBench(t, Config{}, withClock(masimo, func(at time.Duration) time.Duration { return min(at, max(at-20*sec, 10*sec)) }))
	b.runTo(9500 * time.Millisecond)
	b.holdBack(29500 * time.Millisecond)
	b.runTo(70 * sec)
	b.expectDoubt(36, 59, contracts.ReasonWrongRate)
	b.expectGood(62, 70, 97, 72)
}
