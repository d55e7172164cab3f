// Package breathing looks for the breathing rate in a pulse wave. Each breath
// sways the beats' baseline, height, interval and width (Karlen 2013). The spectra
// of those four series are fused, and the evidence for the highest peak is passed on.
package breathing

import (
	"math"
	"slices"

	"plethora/contracts"
	"plethora/internal/dsp"
)

// Times are in seconds.
const (
	// window is how far back the evidence reaches, and shortestWindow how much of
	// it there must be. A stage that replays 30 s has that much at once.
	window         = 32
	shortestWindow = 24
	// renewal is the time between two findings.
	renewal = 2
	// mostBeats bounds the memory. It fills the window at 300/min.
	mostBeats = 5 * (window + renewal)
)

const (
	// fibrillation is the median change from one beat's length to the next, as a
	// share of the median length, above which the rhythm is irregular.
	fibrillation = 0.1
	// A beat is odd, and left out, if its length is off the median by the share
	// oddLength, or its height by the factor oddHeight.
	oddLength = 0.25
	oddHeight = 2
	// leastCovered is the share of the time that the other beats must cover.
	leastCovered = 0.75
	// faded is the share of the deepest breaths below which the last ones are missing.
	faded = 0.3
	// deepest is the depth, see [contracts.Breathing], above which a sway is motion.
	deepest = 0.3
)

// Tracker follows one bed's wave. The zero value has seen nothing, and a nil
// one does nothing.
type Tracker struct {
	finder beatFinder
	beats  []beat // oldest first
	levels levels
}

// Forget drops the past, which what follows does not continue.
func (t *Tracker) Forget() {
	if t != nil {
		*t = Tracker{beats: t.beats[:0]}
	}
}

// Add takes the next sample of a wave whose beats point up.
func (t *Tracker) Add(sample float64) {
	if t == nil {
		return
	}
	t.levels.add(sample)
	b, complete := t.finder.add(sample)
	if !complete {
		return
	}
	if len(t.beats) == mostBeats {
		t.beats = slices.Delete(t.beats, 0, 1)
	}
	t.beats = append(t.beats, b)
}

// Examine takes the evidence of the second that the samples have just completed,
// and appends a finding if one is due.
func (t *Tracker) Examine(findings []contracts.Breathing, e *contracts.Evidence) []contracts.Breathing {
	if t == nil {
		return findings
	}
	if e.Pulse > 0 {
		t.finder.pulse = float64(e.Pulse)
	}
	if e.Moving {
		t.beats = t.beats[:0]
		return append(findings, contracts.Breathing{Second: e.Second, Reason: contracts.ReasonMotion})
	}
	if e.Second%renewal != 0 {
		return findings
	}
	finding := t.find()
	finding.Second = e.Second
	return append(findings, finding)
}

func (t *Tracker) find() contracts.Breathing {
	now := float64(t.finder.count) / waveRate
	// A beat is complete only when the next one is, so the newest is not quite new.
	t.beats = slices.DeleteFunc(t.beats, func(b beat) bool { return b.at < now-window-renewal })
	if len(t.beats) < 2 || t.beats[len(t.beats)-1].at-t.beats[0].at < shortestWindow {
		return contracts.Breathing{Reason: contracts.ReasonSearching}
	}
	r := rhythmOf(t.beats)
	if r.irregularity > fibrillation {
		return contracts.Breathing{Reason: contracts.ReasonIrregularRhythm}
	}
	var buffer [mostBeats]*beat
	usual, covered := buffer[:0], 0.0
	for i := range t.beats {
		if b := &t.beats[i]; r.isUsual(b) {
			usual, covered = append(usual, b), covered+b.values[interval]
		}
	}
	if covered < leastCovered*(now-t.beats[0].at) {
		return contracts.Breathing{Reason: contracts.ReasonIrregularRhythm}
	}

	var s series
	s.fill(usual)
	pulse := 60 / r.length
	p, found := s.peak(pulse / 2)
	if !found {
		return contracts.Breathing{Reason: contracts.ReasonBreathingUnclear}
	}
	lately := s.lately(p.clearest, p.rate)
	switch {
	case lately < faded:
		return contracts.Breathing{Reason: contracts.ReasonBreathingUnclear}
	case t.levels.mirrored(p.rate, pulse):
		return contracts.Breathing{Reason: contracts.ReasonOutOfRange}
	}
	depth := max(s.sizes[baseline]*math.Sqrt(p.shares[baseline]), s.sizes[height]*math.Sqrt(p.shares[height])) / r.height
	if depth > deepest {
		return contracts.Breathing{Reason: contracts.ReasonMotion}
	}
	return contracts.Breathing{
		Rate: dsp.Narrow(p.rate), Clarity: dsp.Narrow(p.clarity), Support: dsp.Narrow(p.support),
		Rival: dsp.Narrow(p.rival), Depth: dsp.Narrow(depth), Lately: dsp.Narrow(lately),
	}
}

// rhythm describes the typical beat, by medians.
type rhythm struct {
	length, height float64
	irregularity   float64 // see [fibrillation]
}

func rhythmOf(beats []beat) rhythm {
	var lengths, heights, changes [mostBeats]float64
	for i := range beats {
		lengths[i], heights[i] = beats[i].values[interval], beats[i].values[height]
		changes[i] = math.Abs(lengths[i] - lengths[max(0, i-1)])
	}
	n := len(beats)
	length := dsp.Median(lengths[:n])
	return rhythm{length, dsp.Median(heights[:n]), dsp.Median(changes[1:n]) / length}
}

func (r rhythm) isUsual(b *beat) bool {
	h := b.values[height]
	return math.Abs(b.values[interval]/r.length-1) < oddLength && h < oddHeight*r.height && oddHeight*h > r.height
}
