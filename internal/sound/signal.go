// Package sound plays the alarm signals on the machine's own sound output. They are
// those of the page, in station/web/tones.js and sound.js; a test holds the two together.
package sound

import (
	"encoding/binary"
	"math"
	"slices"
	"sync"

	"plethora/contracts"
)

// Rate is the number of samples a second. Each is 16 bits, signed and little-endian,
// and there is one channel.
const Rate = 48000

const sampleBytes = 2

// burst is one priority's signal. Times are in seconds, and a pulse's width is
// measured between its 90 % points. A burst whose alarm ends early plays until least.
type burst struct {
	starts                       []float64
	width, silence, least, level float64
}

var bursts = map[contracts.Priority]burst{
	contracts.High:   {starts: []float64{0, 0.25, 0.5, 1, 1.25, 2, 2.25, 2.5, 3, 3.25}, width: 0.15, silence: 5, least: 1.5, level: 0.9},
	contracts.Medium: {starts: []float64{0, 0.4, 0.8}, width: 0.2, silence: 15, least: 1.1, level: 0.6},
	contracts.Low:    {starts: []float64{0, 0.4}, width: 0.2, silence: 30, least: 0.7, level: 0.4},
}

const (
	fundamentalHz = 523
	harmonicsPeak = 2.4
	// rise is the share of a pulse's width in which it goes from 10 % to 90 %.
	rise = 0.15
	// leastSilence is the shortest between two bursts that the standard allows, and a margin.
	leastSilence = 2.6
)

var harmonics = []float64{1, 0.5, 0.5, 0.5, 0.5}

func samples(seconds float64) int { return int(math.Round(seconds * Rate)) }

func (b burst) length() float64 { return slices.Max(b.starts) + b.width }

func (b burst) render() []int16 {
	ramp := rise * b.width / 0.8
	length := b.width + 1.8*ramp
	pulse := make([]int16, samples(length))
	for i := range pulse {
		t, tone := float64(i)/Rate, 0.0
		for k, share := range harmonics {
			tone += share * math.Sin(2*math.Pi*fundamentalHz*float64(k+1)*t)
		}
		pulse[i] = int16(math.MaxInt16 * b.level * min(1, t/ramp, (length-t)/ramp) * tone / harmonicsPeak)
	}
	all := make([]int16, samples(slices.Max(b.starts))+len(pulse))
	for _, start := range b.starts {
		copy(all[samples(start):], pulse)
	}
	return all
}

var rendered = sync.OnceValue(func() map[contracts.Priority][]int16 {
	all := map[contracts.Priority][]int16{}
	for priority, b := range bursts {
		all[priority] = b.render()
	}
	return all
})

// signal turns alarms into samples. Its only clock is the count of those.
type signal struct {
	// wanted is the priority of the most urgent audible alarms, and announced their ids.
	wanted    contracts.Priority
	announced []string
	// last is the priority of the latest burst, and playing what it has left to play.
	last    contracts.Priority
	playing []int16
	// at counts the samples since that burst began, and the next begins at next.
	at, next int
}

// follow takes every alarm that is being signalled, audible or not.
func (s *signal) follow(alarms []contracts.Alarm) {
	wanted, ids := mostUrgent(alarms)
	isNew := func(id string) bool { return !slices.Contains(s.announced, id) }
	silenced := func(a contracts.Alarm) bool { return !a.Audible && !isNew(a.ID) }
	switch {
	case s.wanted == "":
		s.next = s.at + len(s.playing)
	case wanted.Rank() > s.wanted.Rank():
		s.next = s.at
	case wanted != s.wanted:
		least := samples(bursts[s.last].least)
		if slices.ContainsFunc(alarms, silenced) {
			least = 0
		}
		s.playing = s.playing[:min(len(s.playing), max(least-s.at, 0))]
		s.next = s.at + len(s.playing) + samples(leastSilence)
	case wanted == s.last && slices.ContainsFunc(ids, isNew):
		// Another patient's alarm does not wait out the whole silence.
		s.next = min(s.next, samples(bursts[wanted].length()+leastSilence))
	}
	s.wanted, s.announced = wanted, ids
}

func mostUrgent(alarms []contracts.Alarm) (priority contracts.Priority, ids []string) {
	for _, a := range alarms {
		if a.Audible && a.Priority.Rank() > priority.Rank() {
			priority, ids = a.Priority, nil
		}
		if a.Audible && a.Priority == priority {
			ids = append(ids, a.ID)
		}
	}
	return priority, ids
}

// fill writes the next samples.
func (s *signal) fill(pcm []byte) {
	for i := 0; i < len(pcm); i += sampleBytes {
		if s.wanted != "" && s.at >= s.next {
			b := bursts[s.wanted]
			s.last, s.playing, s.at, s.next = s.wanted, rendered()[s.wanted], 0, samples(b.length()+b.silence)
		}
		var sample int16
		if len(s.playing) > 0 {
			sample, s.playing = s.playing[0], s.playing[1:]
		}
		binary.LittleEndian.PutUint16(pcm[i:], uint16(sample))
		// Counting on through a long silence would overflow a 32-bit machine's int.
		if s.wanted != "" || len(s.playing) > 0 {
			s.at++
		}
	}
}
