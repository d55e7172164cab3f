package device

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.bug.st/serial"

	"plethora/acquisition/simulator"
	"plethora/contracts"
)

const sec = time.Second

func TestSerialDriversThroughTheCourse(t *testing.T) {
	run := func(name string, c Config) {
		t.Run(name+" "+c.Port, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, c, oximeters()[name], course...)
			b.runTo(unplugAt)
			if b.missing() != 0 {
				t.Errorf("%d samples of a clean line are missing", b.missing())
			}
			b.unplug()
			b.runTo(replugAt)
			b.device = oximeters()[name] // it has lost its power, and has another number
			b.replug()
			b.runTo(courseEnd)
			b.expectCourse()
		})
	}
	for name := range oximeters() {
		run(name, Config{})
	}
	run("contec", Config{Port: tcpPrefix})
	run("nellcor", Config{Port: tcpPrefix})
}

func TestIdentityIsLearned(t *testing.T) {
	for name, want := range map[string]contracts.Device{
		"contec":  {Driver: "contec", Manufacturer: "Contec", Model: "50E", Serial: "unit 7", AveragingOnDevice: true},
		"masimo":  {Driver: "masimo", Manufacturer: "Masimo", Serial: "0000004711", AveragingOnDevice: true},
		"nellcor": {Driver: "nellcor", Manufacturer: "Nellcor", Model: "N-595", Firmware: "3.0.0.0", AveragingOnDevice: true},
		"nonin 7": {Driver: "nonin", Manufacturer: "Nonin", Firmware: "52", AveragingOnDevice: true},
		"shield":  {Driver: "protocentral", Manufacturer: "Protocentral", Model: "AFE4490 shield"},
	} {
		b := newBench(t, Config{}, oximeters()[name])
		b.runTo(2 * sec)
		if b.source.Device() != want {
			t.Errorf("got %+v, want %+v", b.source.Device(), want)
		}
	}
}

// A pseudo-terminal enforces neither speed nor parity.
func TestLineSettings(t *testing.T) {
	for c, want := range map[*Config]serial.Mode{
		{Driver: "contec"}:               {BaudRate: 115200, DataBits: 8},
		{Driver: "contec-legacy"}:        {BaudRate: 19200, DataBits: 8, Parity: serial.OddParity},
		{Driver: "nonin"}:                {BaudRate: 9600, DataBits: 8},
		{Driver: "masimo"}:               {BaudRate: 9600, DataBits: 8},
		{Driver: "protocentral"}:         {BaudRate: 57600, DataBits: 8},
		{Driver: "nellcor", Baud: 19200}: {BaudRate: 19200, DataBits: 8},
	} {
		if got := *serialMode(*c); got != want {
			t.Errorf("%s: got %+v, want %+v", c.Driver, got, want)
		}
	}
}

func noise(seed uint64, n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(data)
	return data
}

func TestGarbageIsNamedAndOutlived(t *testing.T) {
	for name, device := range oximeters() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, Config{}, device)
			b.runTo(8 * sec)
			b.wire = func([]byte) []byte { return noise(uint64(b.elapsed()/benchStep), 20) }
			b.runTo(18 * sec)
			b.wire = func([]byte) []byte { return nil }
			b.runTo(28 * sec)
			b.wire = nil
			b.runTo(50 * sec)
			b.expectNone(14, 18, contracts.ReasonSourceFault, "are not "+device.driver)
			b.expectNone(25, 28, contracts.ReasonSourceFault, "no bytes")
			b.expectGood(46, 50, 97, 72)
		})
	}
}

func TestAnotherProtocolIsNamedAndGivesNoNumbers(t *testing.T) {
	streaming := oximeters()
	streaming["contec"] = oximeter{driver: "contec", rate: 60, sample: contecSample}
	for _, name := range []string{"contec", "contec-legacy", "nonin 2", "nonin 7", "masimo", "nellcor", "shield", "brackets"} {
		for _, driver := range []string{"contec", "contec-legacy", "nonin", "masimo", "nellcor", "protocentral", "text"} {
			if device := streaming[name]; device.driver != driver {
				t.Run(name+" as "+driver, func(t *testing.T) {
					b := newBench(t, Config{Driver: driver}, device)
					b.runTo(8 * sec)
					b.expectNone(6, 8, contracts.ReasonSourceFault, "look like "+device.driver)
					b.expect(0, 8, "no values", func(v contracts.Vitals) bool { return v.SpO2.Quality+v.Pulse.Quality == contracts.None })
				})
			}
		}
	}
}

func TestDevicesThatGiveNoSamplesSayWhy(t *testing.T) {
	says := func(text string) oximeter {
		return oximeter{driver: "text", rate: 25, sample: func(moment) []byte { return []byte(text + "\r\n") }}
	}
	for words, c := range map[string]struct {
		driver string
		device oximeter
	}{
		"newer firmware needs the driver contec":        {"contec-legacy", newContec()},
		"older firmware needs the driver contec-legacy": {"contec", oximeter{rate: 1, sample: func(moment) []byte { return nil }}},
		"type 2 with 9 bytes":                           {"protocentral", protocentral(100, 9, 0)},
		"set columns":                                   {"text", sketch(50, "%d,%d")},
		"MAX30105 was not found":                        {"text", says("MAX30105 was not found. Please check wiring/power.")},
		"reads 0":                                       {"text", says(" R[0] IR[0] G[0]")},
	} {
		b := newBench(t, Config{Driver: c.driver}, c.device)
		b.runTo(6 * sec)
		b.expectNone(3, 6, contracts.ReasonSourceFault, words)
	}
}

func TestColumnsAndLEDOrder(t *testing.T) {
	for name, c := range map[string]struct {
		Config
		format string
	}{
		"columns":       {Config{Columns: []string{"IR", "Red"}}, "%[2]d,%[1]d"},
		"swapped":       {Config{LEDOrder: "swapped"}, "red=%[2]d, ir=%[1]d"},
		"infrared only": {Config{}, "IR=%[2]d, BPM=143.2, Avg BPM=150"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, c.Config, sketch(50, c.format), course...)
			b.runTo(55 * sec)
			b.expectGood(18, 25, 97, 72)
			b.expectGood(47, 55, 80, 72)
		})
	}
}

func TestHealthyPi5WithFirmware1GivesAPulse(t *testing.T) {
	b := newBench(t, Config{}, healthyPi5())
	b.runTo(30 * sec)
	b.expectGood(20, 30, 97, 72)
	w, _ := replay(t, "protocentral", saved(t, capture(t, healthyPi5(), 25*sec)), 0)
	w.expectGood(18, 23, 97, 72)
}

func TestContecIsStartedAgainAfterSilence(t *testing.T) {
	b := newBench(t, Config{}, newContec())
	b.runTo(10 * sec)
	b.device = newContec() // switched off and on; its cable keeps the port alive
	b.runTo(20 * sec)
	b.expectGood(14, 20, 97, 72)
}

func TestRateIsMeasuredNotAssumed(t *testing.T) {
	const line = "red=%d, ir=%d"
	t.Run("declared wrongly", func(t *testing.T) {
		for _, actual := range []float64{25, 46} {
			b := newBench(t, Config{Rate: 50}, sketch(actual, line))
			b.runTo(40 * sec)
			if actual == 25 && slices.ContainsFunc(b.shown, func(s shown) bool { return s.Pulse.Quality == contracts.Good }) {
				t.Error("a doubled pulse was shown as good")
			}
			if last := b.shown[len(b.shown)-1]; last.Reason != contracts.ReasonWrongRate || last.Pulse.Quality == contracts.Good {
				t.Errorf("at %g Hz: got %+v", actual, last)
			}
		}
	})
	t.Run("five-byte frames at the other rate", func(t *testing.T) {
		b := newBench(t, Config{Driver: "contec-legacy"}, fiveByte("bci", 100))
		b.runTo(10 * sec)
		b.expectDoubt(5, 10, contracts.ReasonWrongRate)
	})
	t.Run("halving", func(t *testing.T) {
		b := newBench(t, Config{}, sketch(100, line))
		b.runTo(20 * sec)
		full := b.device.sample
		b.device.sample = func(m moment) []byte { return slices.Repeat(full(m), m.index%2) }
		b.runTo(50 * sec)
		b.expectGood(45, 50, 97, 72)
		for _, s := range b.shown {
			if s.at > 24 && s.Pulse.Quality == contracts.Good && math.Abs(s.Pulse.Value-72) > 4 {
				t.Errorf("a wrong pulse is still good: %+v", s)
			}
		}
	})
	t.Run("too slow", func(t *testing.T) {
		b := newBench(t, Config{}, sketch(5, line))
		b.runTo(10 * sec)
		b.expectNone(5, 10, contracts.ReasonWrongRate, "sends 5 samples a second")
	})
	t.Run("in bursts", func(t *testing.T) {
		b := newBench(t, Config{}, sketch(37, line))
		var held []byte
		random := rand.New(rand.NewPCG(1, 2))
		b.wire = func(data []byte) []byte {
			held = append(held, data...)
			if random.IntN(8) > 0 {
				return nil
			}
			data, held = held, nil
			return data
		}
		b.runTo(60 * sec)
		b.expectGood(20, 60, 97, 72)
		if rate := b.frames[len(b.frames)-1].Rate; math.Abs(rate-37) > 0.5 || b.missing() > 0 {
			t.Errorf("measured %g Hz, with %d samples missing", rate, b.missing())
		}
	})
}

func TestAPauseIsAGapUnlessItsSamplesTurnUp(t *testing.T) {
	for _, lost := range []bool{true, false} {
		b := newBench(t, Config{}, sketch(100, "red=%d, ir=%d"))
		b.runTo(10 * sec)
		if held := b.holdBack(11500 * time.Millisecond); !lost {
			b.send(held)
		}
		b.runTo(30 * sec)
		want := map[bool]float64{true: 150}[lost]
		if last := b.frames[len(b.frames)-1]; math.Abs(float64(b.missing())-want) > 3 || last.Index < 2500 {
			t.Errorf("lost %v: %d samples are missing, and the last index is %d", lost, b.missing(), last.Index)
		}
	}
}

func TestDriftBuildsNoDelay(t *testing.T) {
	for _, drift := range []float64{0.98, 1.02} {
		for _, device := range []oximeter{fiveByte("bci", 100), masimo} {
			device.rate *= drift
			b := newBench(t, Config{}, device, simulator.Step{At: 151 * sec, Change: simulator.Change{SpO2: new(80.0)}})
			b.runTo(156 * sec)
			b.expectGood(110, 149, 97, 72)
			b.expectGood(152.5, 156, 80, 72)
			if age := contracts.TimeOf(b.now()).Sub(b.frames[len(b.frames)-1].Captured); age < 0 || age > seconds(1/device.rate+0.3) {
				t.Errorf("%s at %g: the last frame is %v old", device.driver, drift, age)
			}
		}
	}
}

func TestSlowOximeterIsHeldThenDoubtedThenBlanked(t *testing.T) {
	b := newBench(t, Config{}, nellcor)
	b.runTo(5 * sec)
	b.wire = func([]byte) []byte { return nil }
	b.runTo(11 * sec)
	var got []string
	for _, s := range b.shown {
		got = append(got, fmt.Sprint(s.SpO2.Quality, s.SpO2.Age))
	}
	want := []string{"good 0", "good 1", "good 0", "good 1", "good 0", "good 1", "questionable 2", "questionable 3", "questionable 4", "none 0", "none 0"}
	if !slices.Equal(got[:min(len(got), len(want))], want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnIdleTakerCostsAGapNotMemory(t *testing.T) {
	b := newBench(t, Config{}, fiveByte("bci", 100))
	b.runTo(2 * sec)
	before := b.frames[len(b.frames)-1]
	for range 200 * 50 {
		b.clock.Add(int64(benchStep))
		b.send(slices.Repeat([]byte{0x85, 50, 8, 72, 97}, 2))
	}
	frames := b.source.Take(b.now(), nil)
	last := frames[len(frames)-1]
	if len(frames) != maxQueued || frames[0].Epoch != before.Epoch || frames[0].Index < 13000 || last.Captured != contracts.TimeOf(b.now()) {
		t.Errorf("got %d frames, from index %d, up to %v", len(frames), frames[0].Index, last.Captured.Time())
	}
}

func TestSamplesThatComeLateKeepTheirAge(t *testing.T) {
	b := newBench(t, Config{}, fiveByte("bci", 100))
	b.runTo(5 * sec)
	b.send(b.holdBack(6800 * time.Millisecond))
	if age := contracts.TimeOf(b.now()).Sub(b.source.Take(b.now(), nil)[0].Captured); age < 1500*time.Millisecond || age > 1800*time.Millisecond {
		t.Errorf("the first frame of 1.8 s of samples is %v old", age)
	}
}

func TestAPortWorksWithOver1024Descriptors(t *testing.T) {
	for range 1100 {
		file, err := os.Open(os.DevNull)
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
	}
	b := newBench(t, Config{}, masimo)
	b.runTo(4 * sec)
	b.expectGood(2, 4, 97, 72)
}

func TestAPortServesOneReader(t *testing.T) {
	b := newBench(t, Config{}, masimo)
	if _, err := openLink(t.Context(), b.source.config); err == nil || !strings.Contains(err.Error(), "is in use") {
		t.Errorf("got %v", err)
	}
}

func TestASilentDeviceServerIsDialledAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dials := 0
		s := start(Config{Driver: "masimo", Port: "tcp://server:4001"}, time.Now, serialSession(func(context.Context, Config) (link, error) {
			dials++
			near, _ := net.Pipe()
			return &tcpLink{timedLink{near}, time.Now()}, nil
		}))
		w := newWard(t)
		w.follow(s, time.Now(), 35*sec)
		s.Close()
		w.expectNone(5, 35, contracts.ReasonSourceFault, "ASCII 1")
		if dials != 4 {
			t.Errorf("%d connections in 35 s", dials)
		}
	})
}

func TestAnAbsentDeviceIsRetriedWithoutSpinning(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tries := 0
		s := start(Config{Driver: "nonin", Port: t.TempDir() + "/absent"}, time.Now, serialSession(func(ctx context.Context, c Config) (link, error) {
			tries++
			if tries == 3 {
				panic("a fault of the driver's own")
			}
			return openLink(ctx, c)
		}))
		w := newWard(t)
		w.follow(s, time.Now(), 60*sec)
		s.Close()
		w.expectNone(4, 60, contracts.ReasonSourceFault, "plug the device in")
		if tries < 25 || tries > 40 || len(w.frames) != 60 {
			t.Errorf("%d tries and %d frames in a minute", tries, len(w.frames))
		}
	})
}

// follow takes frames four times a second, on synctest's clock.
func (w *ward) follow(s *Source, start time.Time, end time.Duration) {
	w.t.Helper()
	for time.Since(start) < end {
		time.Sleep(250 * time.Millisecond)
		synctest.Wait()
		w.take(time.Since(start), s.Take(time.Now(), nil)...)
	}
}
