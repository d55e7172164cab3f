// Package estimation finds the beats, the pulse rate and the arterial ratio R
// in a bed's waves, and passes on the evidence for them. It gives no verdict.
package estimation

import (
	"plethora/contracts"
	"plethora/estimation/internal/breathing"
)

// The estimator works at half the wave's rate. Lengths are in its samples.
const (
	rate = contracts.WaveRate / 2
	// historyLen holds four of the slowest beats.
	historyLen = 10 * rate
	// evidenceLen is the stretch that decides whether there is a pulse.
	evidenceLen = 8 * rate
	shortestLen = 3 * rate
)

// Estimator is one bed's state machine. Its output depends on its input alone.
type Estimator struct {
	cursor contracts.Cursor
	raw    bool
	next   int64   // the wave sample that is due
	level  float32 // of the infrared, in the last second

	// ir and red are the history, as slopes, oldest first.
	ir, red           [historyLen + rate]float32
	n                 int
	irPair, redPair   pairer
	tracker           tracker
	gait              gait
	polarity          polarity
	tone              tone
	irShare, redShare float64 // how to mix the slopes to get the pulse alone

	// breathing is nil on a bed whose breathing rate is not measured.
	breathing *breathing.Tracker
}

// pairer halves the rate and takes the slope.
type pairer struct {
	started     bool
	first, last float32
}

func (p *pairer) add(v float32, second bool) (slope float32) {
	if !p.started {
		p.started, p.first, p.last = true, v, v
	}
	if !second {
		p.first = v
		return 0
	}
	mean := p.first/2 + v/2
	slope, p.first, p.last = mean-p.last, v, mean
	return min(max(slope, -1e30), 1e30)
}

// New returns an estimator that has seen nothing.
func New() *Estimator { return &Estimator{} }

// Step examines a wave and writes out, whose slices it reuses. It returns
// false, and leaves out alone, for a wave that it has seen.
func (e *Estimator) Step(in *contracts.Wave, out *contracts.Estimate) bool {
	order := e.cursor.Advance(&in.Stamp)
	if order == contracts.Repeat {
		return false
	}
	*out = contracts.Estimate{
		Stamp: in.Stamp, Seconds: out.Seconds[:0], Breathing: out.Breathing[:0],
		Pleth:    contracts.Pleth{Wave: out.Wave[:0], Beats: out.Beats[:0]},
		Finished: in.Finished, Reported: append(out.Reported[:0], in.Reported...),
	}
	raw := len(in.Red) > 0
	if order == contracts.Restart || len(in.IR) > 0 && raw != e.raw {
		*e = Estimator{cursor: e.cursor, raw: raw, next: in.First, irShare: 1}
	}
	if len(in.IR) == 0 && len(in.Seconds) == 0 {
		return true
	}
	if !in.Respiration {
		e.breathing = nil
	} else if e.breathing == nil {
		e.breathing = new(breathing.Tracker)
	}
	out.WaveRate, out.Normalised = contracts.WaveRate, !e.raw
	seconds := in.Seconds
	if missed := in.First - e.next; missed < 0 || missed > contracts.ShortGap {
		e.forget()
		e.tracker.wait(int(min(max(missed, 0)/contracts.WaveRate, memory)))
		e.next = in.First
	}
	// The history marks time through a short gap, or the rate would read high.
	for e.next < in.First {
		e.add(e.irPair.first, e.redPair.first)
		seconds = e.closeSeconds(seconds, in, out)
	}
	for i, ir := range in.IR {
		var red float32
		if raw {
			red = in.Red[i]
		}
		out.Wave = append(out.Wave, ir*float32(e.polarity.sign()))
		if e.add(ir, red) {
			out.Beats = append(out.Beats, float64(e.next-2)/contracts.WaveRate)
		}
		seconds = e.closeSeconds(seconds, in, out)
	}
	return true
}

// closeSeconds examines the seconds that the history has reached, and returns the rest.
func (e *Estimator) closeSeconds(seconds []contracts.Light, in *contracts.Wave, out *contracts.Estimate) []contracts.Light {
	for ; len(seconds) > 0 && seconds[0].Second*contracts.WaveRate <= e.next; seconds = seconds[1:] {
		evidence := e.examine(seconds[0], in.Averaging)
		if !in.Finished {
			out.Seconds = append(out.Seconds, evidence)
		}
		out.Breathing = e.breathing.Examine(out.Breathing, &evidence)
	}
	return seconds
}

// add takes one wave sample, and reports whether it showed a beat.
func (e *Estimator) add(ir, red float32) bool {
	e.next++
	e.breathing.Add(e.polarity.sign() * float64(ir))
	second := e.next%2 == 0
	ir, red = e.irPair.add(ir, second), e.redPair.add(red, second)
	if !second {
		return false
	}
	if e.n == len(e.ir) {
		e.trim()
	}
	e.ir[e.n], e.red[e.n] = ir, red
	e.n++
	return e.tone.step(e.polarity.sign() * (e.irShare*float64(ir) + e.redShare*float64(red)))
}

func (e *Estimator) trim() {
	if old := e.n - historyLen; old > 0 {
		copy(e.ir[:], e.ir[old:e.n])
		copy(e.red[:], e.red[old:e.n])
		e.n = historyLen
	}
}

// forget drops the history, which what follows does not continue.
func (e *Estimator) forget() {
	e.n, e.irPair, e.redPair, e.tone = 0, pairer{}, pairer{}, tone{}
	e.breathing.Forget()
}
