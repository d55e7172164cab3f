package device

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"plethora/acquisition/device/internal/wire"
	"plethora/contracts"
)

// inPackets takes an oximeter of 75 Hz through a timeline for 300 s. Arrival
// says in which second the packet comes that follows so many samples.
func inPackets(t *testing.T, size int, arrival func(sent float64) float64) *ward {
	good := contracts.Vitals{SpO2: contracts.Measure{Value: 97, Quality: contracts.Good}, Pulse: contracts.Measure{Value: 72, Quality: contracts.Good}}
	packet := slices.Repeat([]wire.Sample{{Kind: wire.NumbersAndPleth, Rate: 75, Vitals: good}}, size)
	start, w := time.Unix(1e9, 0), newWard(t)
	line := newTimeline(Config{}, 2*sec, start)
	sent, arrives := 0, time.Duration(0)
	for at := time.Duration(0); at < 300*sec; at += benchStep {
		for arrives <= at {
			line.add(slices.Clone(packet), start.Add(at))
			sent += size
			arrives = seconds(arrival(float64(sent)))
		}
		if at%(sec/5) == 0 {
			line.tick(start.Add(at))
			w.take(at, line.frames...)
			line.frames = nil
		}
	}
	return w
}

// Radio and networks delay each packet by another amount. That is neither a loss nor another rate.
func TestJitterAddsNoTimeAndRarelyADoubt(t *testing.T) {
	for _, size := range []int{5, 25} {
		for seed := range uint64(10) {
			random := rand.New(rand.NewPCG(seed, 0))
			w := inPackets(t, size, func(sent float64) float64 { return sent/75 + 0.6*random.Float64() })
			notGood := slices.DeleteFunc(slices.Clone(w.shown), func(s shown) bool { return s.at < 3 || s.SpO2.Quality == contracts.Good })
			if len(w.shown) < 298 || len(w.shown) > 303 || len(notGood) > 3 {
				t.Errorf("packets of %d, seed %d: %d seconds were reported in 300, %d of them not good", size, seed, len(w.shown), len(notGood))
			}
		}
	}
}

func TestAnOximeterAtAWrongRateIsDoubtedButNeverBlank(t *testing.T) {
	w := inPackets(t, 15, func(sent float64) float64 { return sent / 85 })
	w.expect(10, 299, "questionable numbers", func(v contracts.Vitals) bool {
		return v.SpO2.Quality == contracts.Questionable && v.Reason == contracts.ReasonWrongRate
	})
}

// The wait for a burst must not count as the next line's lateness.
func TestLinesWithoutStampsMayBeALittleLate(t *testing.T) {
	device := rad5
	device.rate = 1 / 1.3
	b := newBench(t, Config{}, device)
	b.runTo(60 * sec)
	b.expectGood(2, 60, 97, 72)
}

func TestAWaveformMayComeInPacketsOfASecond(t *testing.T) {
	b := newBench(t, Config{Port: tcpPrefix}, fiveByte("bci", 100))
	var packet []byte
	b.wire = func(data []byte) (due []byte) {
		packet = append(packet, data...)
		if b.elapsed()%sec == 0 {
			due, packet = packet, nil
		}
		return due
	}
	b.runTo(30 * sec)
	b.expectGood(4, 30, 97, 72)
	b.expectTrueTime()
}

func TestOneLostAnswerIsNoBacklog(t *testing.T) {
	answer := []byte{0x55, 0, 0xFF, 0, 0, 13, 0, 95, 72, 0, 0, 0, 0, 0, 80, 0, 0, 32, 1, 0, 0xB6}
	w := notified(t, "ble-viatom", 3*30, func(step int, notify func(string, []byte)) {
		if step%6 == 0 && step != 3*10 {
			notify(viatomAnswers, answer)
		}
	})
	w.expect(2, 29, "numbers", func(v contracts.Vitals) bool { return v.SpO2.Quality != contracts.None })
	w.expectGood(13.5, 29, 95, 72)
}
