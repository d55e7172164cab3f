package device

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"plethora/acquisition/simulator"
	"plethora/contracts"
)

// rig is a front end's driver at work.
type rig struct {
	*ward
	source *Source
	start  time.Time
}

func newRig(t *testing.T, c Config, open chipOpener) *rig {
	r := &rig{newWard(t), start(c, time.Now, chipSession(open)), time.Now()}
	t.Cleanup(func() { r.source.Close() })
	return r
}

func (r *rig) runTo(end time.Duration) {
	r.t.Helper()
	r.follow(r.source, r.start, end)
}

// withMAX runs a test on a MAX30102, which prepare may change first.
func withMAX(t *testing.T, c Config, prepare func(*max30102), test func(*rig, *max30102), script ...simulator.Step) {
	synctest.Test(t, func(t *testing.T) {
		c.Driver = "max30102"
		if c.Rate == 0 {
			c.Rate = 100
		}
		m := newMAX(newPatient(t, c.Rate, script...))
		if prepare != nil {
			prepare(m)
		}
		test(newRig(t, c, m.open), m)
	})
}

func withAFE(t *testing.T, prepare func(*afe4490), test func(*rig, *afe4490), script ...simulator.Step) {
	synctest.Test(t, func(t *testing.T) {
		a := newAFE(newPatient(t, 500, script...))
		if prepare != nil {
			prepare(a)
		}
		test(newRig(t, Config{Driver: "afe4490"}, a.open), a)
	})
}

func (r *rig) runCourse(b *board, powerUp func()) {
	r.runTo(unplugAt)
	b.set(func() { b.absent = true })
	r.runTo(replugAt)
	b.set(func() { b.absent = false; powerUp() })
	r.runTo(courseEnd)
	r.expectCourse()
}

func TestMAX30102ThroughTheCourse(t *testing.T) {
	for _, c := range []Config{{Rate: 25}, {Rate: 100}, {Rate: 400}, {LEDOrder: "swapped"}} {
		withMAX(t, c, func(m *max30102) { m.swapped = c.LEDOrder != "" }, func(r *rig, m *max30102) {
			r.runCourse(&m.board, m.powerUp)
			if last := r.frames[len(r.frames)-1]; last.FullScale != 262143 {
				r.t.Errorf("the full scale is %g", last.FullScale)
			}
			r.source.Close()
			if m.reg[9]&0x80 == 0 {
				r.t.Error("the LEDs were left on")
			}
		}, course...)
	}
}

func TestASwappedCloneIsDoubtedNotCorrected(t *testing.T) {
	withMAX(t, Config{}, func(m *max30102) { m.swapped = true }, func(r *rig, _ *max30102) {
		r.runTo(60 * sec)
		r.expect(50, 60, "the ratio as it came, and doubt", func(v contracts.Vitals) bool {
			return v.Ratio > 2 && v.SpO2.Quality != contracts.Good && v.Reason == contracts.ReasonImplausibleRatio
		})
	}, simulator.Step{Change: simulator.Change{SpO2: new(99.0)}})
}

func TestShineRedLightsOneLED(t *testing.T) {
	for order, want := range map[string][2]bool{"normal": {true, false}, "swapped": {false, true}} {
		synctest.Test(t, func(t *testing.T) {
			m := newMAX(newPatient(t, 25))
			ctx, stop := context.WithTimeout(t.Context(), 5*sec)
			defer stop()
			if err := shineRed(ctx, Config{LEDOrder: order}, m.open); err != nil || [2]bool{m.reg[0x0C] > 0, m.reg[0x0D] > 0} != want {
				t.Errorf("%s: the currents are % X (%v)", order, m.reg[0x0C:0x0E], err)
			}
		})
	}
}

func TestMAX30102IsCheckedNotTrusted(t *testing.T) {
	withMAX(t, Config{}, func(m *max30102) { m.stuck = 0x0A }, func(r *rig, _ *max30102) {
		r.runTo(5 * sec)
		r.expectNone(2, 5, contracts.ReasonSourceFault, "holds the settings")
	})
	withMAX(t, Config{}, func(m *max30102) { m.reg[0xFF] = 0x11 }, func(r *rig, _ *max30102) {
		r.runTo(5 * sec)
		r.expectNone(2, 5, contracts.ReasonSourceFault, "part id 11")
	})
	withMAX(t, Config{}, func(m *max30102) { m.slow = 2 }, func(r *rig, _ *max30102) {
		r.runTo(20 * sec)
		if last := r.shown[len(r.shown)-1]; last.Reason != contracts.ReasonWrongRate || last.Pulse.Quality == contracts.Good {
			r.t.Errorf("at half the rate: got %+v", last)
		}
	})
}

// expectTrueTime wants one epoch of light whose index has kept up with the clock.
func (r *rig) expectTrueTime() {
	r.t.Helper()
	first := r.frames[slices.IndexFunc(r.frames, func(f contracts.Frame) bool { return !f.Finished })]
	last := r.frames[len(r.frames)-1]
	if behind := last.Captured.Sub(first.Epoch) - last.Elapsed(); first.Epoch != last.Epoch || behind.Abs() > 80*time.Millisecond {
		r.t.Errorf("the index is %v behind the clock; the epoch went from %d to %d", behind, first.Epoch, last.Epoch)
	}
}

func TestFIFOOverflowIsAGap(t *testing.T) {
	// Short of the FIFO's depth, at it, within the counter's range, and beyond.
	for stall, want := range map[time.Duration]float64{125: 0, 280: 0, 500: 22, 1000: 72, 1800: 152} {
		withMAX(t, Config{}, nil, func(r *rig, m *max30102) {
			r.runTo(10 * sec)
			m.set(func() { m.stall = stall * time.Millisecond })
			r.runTo(35 * sec)
			if math.Abs(float64(r.missing())-want) > 1 {
				r.t.Errorf("after a stall of %d ms, %d samples are missing, not %g", stall, r.missing(), want)
			}
			r.expectTrueTime()
			r.expectGood(30, 35, 97, 72)
		})
	}
}

func TestOverflowBetweenPointersAndDataIsAGap(t *testing.T) {
	withMAX(t, Config{}, nil, func(r *rig, m *max30102) {
		r.runTo(10 * sec)
		m.set(func() { m.stall, m.stallAt = 400*time.Millisecond, 7 })
		r.runTo(15 * sec)
		if r.missing() < 12 {
			r.t.Errorf("only %d samples are missing", r.missing())
		}
		r.expectTrueTime()
	})
}

func TestBrownOutIsAGap(t *testing.T) {
	withMAX(t, Config{}, nil, func(r *rig, m *max30102) {
		r.runTo(10 * sec)
		m.set(m.powerUp)
		r.runTo(35 * sec)
		if r.missing() == 0 {
			r.t.Error("no gap was marked")
		}
		r.expectTrueTime()
		r.expectGood(30, 35, 97, 72)
	})
}

// expectSteered wants light that ends well in range after a few marked steps,
// and no step that is not marked.
func (r *rig) expectSteered() {
	r.t.Helper()
	var previous float32
	steps := 0
	for _, f := range r.frames {
		if f.Reason == contracts.ReasonGainStep {
			steps, previous = steps+1, 0
		}
		for _, ir := range f.IR {
			if previous != 0 && math.Abs(float64(ir/previous-1)) > 0.05 {
				r.t.Fatalf("the light leaps from %g to %g, unmarked, near index %d", previous, ir, f.Index)
			}
			previous = ir
		}
	}
	if share := float64(previous) / r.frames[len(r.frames)-1].FullScale; steps < 2 || steps > 5 || share < 0.12 || share > 0.85 {
		r.t.Errorf("after %d steps the light is at %.2f of full scale", steps, share)
	}
	r.expectGood(25, 30, 97, 72)
}

func TestLEDCurrentSettlesThoughTheReaderPauses(t *testing.T) {
	for _, transmission := range []float64{0.06, 0.9, 4} {
		withMAX(t, Config{}, func(m *max30102) { m.transmission = transmission }, func(r *rig, m *max30102) {
			for at := time.Duration(0); at <= 30*sec; at += sec / 2 {
				m.set(func() { m.stall = 125 * time.Millisecond })
				r.runTo(at)
			}
			r.expectSteered()
			r.expectTrueTime()
		})
		withAFE(t, func(a *afe4490) { a.transmission = transmission }, func(r *rig, _ *afe4490) {
			r.runTo(30 * sec)
			r.expectSteered()
		})
	}
}

func TestAHotProbeGoesDark(t *testing.T) {
	withMAX(t, Config{}, nil, func(r *rig, m *max30102) {
		for i, phase := range []struct {
			change func()
			lit    bool
		}{
			{func() { m.degrees = 41 }, true},
			{func() { m.degrees = 41.0625 }, false},
			{m.powerUp, false},
			{func() { m.degrees = 40 }, false},
			{func() { m.degrees = 38 }, true},
			{func() { m.deaf = true }, false},
			{func() { m.deaf, m.degrees = false, -60 }, false},
		} {
			m.set(phase.change)
			r.runTo(time.Duration(i+1) * 20 * sec)
			m.set(func() {
				if lit := m.reg[0x0C]|m.reg[0x0D] != 0; lit != phase.lit {
					r.t.Errorf("in phase %d the LEDs are lit: %v", i, lit)
				}
			})
		}
		r.expectGood(16, 20, 97, 72)
		r.expectNone(22, 80, contracts.ReasonProbeHot, "°C")
		r.expectGood(96, 100, 97, 72)
		r.expectNone(107, 140, contracts.ReasonProbeFault, "temperature")
	})
}

func TestAProbeThatWarmsItselfIsTurnedDownNotOff(t *testing.T) {
	withMAX(t, Config{}, func(m *max30102) { m.transmission, m.degrees, m.selfHeating = 0.06, 37, 5 }, func(r *rig, _ *max30102) {
		r.runTo(90 * sec)
		r.expectGood(30, 90, 97, 72)
	})
}

func TestAFE4490IsSetUpForA3VSupplyAndGivenTimeToSettle(t *testing.T) {
	withAFE(t, func(a *afe4490) { a.transmission = 0.03 }, func(r *rig, a *afe4490) {
		r.runTo(10 * sec)
		a.set(func() {
			if a.reg[0x23] != 1<<17 || a.milliamps(0) != 50 {
				r.t.Errorf("register 23 is %06X, and the highest current %g mA", a.reg[0x23], a.milliamps(0))
			}
		})
		first := r.frames[slices.IndexFunc(r.frames, func(f contracts.Frame) bool { return !f.Finished })]
		if after := first.Epoch.Sub(contracts.TimeOf(a.start)); after < sec {
			r.t.Errorf("the first sample is taken %v after the start", after)
		}
	})
}

func TestRoomLightIsReported(t *testing.T) {
	withMAX(t, Config{}, func(m *max30102) { m.glare = true }, func(r *rig, _ *max30102) {
		r.runTo(20 * sec)
		r.expectDoubt(12, 20, contracts.ReasonAmbientLight)
	})
	withAFE(t, func(a *afe4490) { a.ambient = func(time.Duration) float64 { return 0.5 } }, func(r *rig, _ *afe4490) {
		r.runTo(20 * sec)
		r.expectDoubt(12, 20, contracts.ReasonAmbientLight)
	})
}

func TestAFE4490ThroughTheCourse(t *testing.T) {
	withAFE(t, nil, func(r *rig, a *afe4490) {
		r.runCourse(&a.board, func() { a.reg = [0x31]uint32{} })
		a.set(func() {
			if a.reg[0x1D] != 7999 || a.reg[0x1E] != 0x107 || a.reg[0x01] != 6050 || a.reg[0x1C] != 6003 {
				r.t.Errorf("the timing is %d", a.reg[:0x1F])
			}
		})
		if r.frames[len(r.frames)-1].Rate != 100 {
			r.t.Error("the samples are not decimated to 100 Hz")
		}
	}, course...)
}

func TestAFE4490StaysRightThroughMissedPeriodsRoomLightAndDiagnostics(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	withAFE(t, func(a *afe4490) {
		a.ambient = func(at time.Duration) float64 { return 0.1 + 0.05*math.Sin(2*math.Pi*1.9*at.Seconds()) }
		a.miss = func(period int) bool { return random.IntN(8) == 0 || period%7000 < 15 }
	}, func(r *rig, _ *afe4490) {
		r.runTo(60 * sec)
		r.expectGood(18, 60, 97, 72)
		r.expectTrueTime()
		if r.missing() < 20 || r.missing() > 60 {
			r.t.Errorf("%d samples are missing", r.missing())
		}
	})
}

func TestAFE4490SubtractsLightThatIsThereFromTheStart(t *testing.T) {
	withAFE(t, func(a *afe4490) { a.ambient = func(time.Duration) float64 { return 0.3 } }, func(r *rig, _ *afe4490) {
		r.runTo(30 * sec)
		r.expectGood(18, 30, 75, 72)
	}, simulator.Step{Change: simulator.Change{SpO2: new(75.0)}})
}

func TestAFE4490NamesEveryWireFault(t *testing.T) {
	for flags, words := range map[uint32]string{
		0x1001: "INP is shorted to an LED wire", 0x1002: "INN is shorted to an LED wire",
		0x1004: "INP is shorted to ground", 0x1008: "INN is shorted to ground",
		0x1010: "photodiode is shorted", 0x1020: "photodiode is open",
		0x0840: "OUTN is shorted to ground", 0x0880: "OUTP is shorted to ground", 0x0900: "LEDs are shorted",
		0x0A00: "LED 2 (red) is open", 0x0C00: "LED 1 (infrared) is open",
		0x0800: "an LED wire", 0x1000: "a photodiode wire", 0x1E20: "plug the probe in",
	} {
		t.Run(fmt.Sprintf("%04X", flags), func(t *testing.T) {
			withAFE(t, nil, func(r *rig, a *afe4490) {
				r.runTo(2 * sec)
				a.set(func() { a.faults = flags })
				r.runTo(7 * sec)
				a.set(func() { a.faults = 0 })
				r.runTo(9 * sec)
				r.expectNone(3.5, 7, map[bool]contracts.Reason{false: contracts.ReasonProbeFault, true: contracts.ReasonProbeDisconnected}[flags == 0x1E20], words)
				if r.frames[len(r.frames)-1].Finished {
					r.t.Error("the mended probe gives no light")
				}
			})
		})
	}
}

func TestADeadSPIBusDoesNotPassForAHealthyProbe(t *testing.T) {
	withAFE(t, nil, func(r *rig, a *afe4490) {
		r.runTo(2 * sec)
		a.set(func() { a.dead = true })
		r.runTo(8 * sec)
		r.expectNone(4, 8, contracts.ReasonSourceFault, "no AFE4490 answers")
	})
}
