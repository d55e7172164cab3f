// Package estimation finds the beats, the pulse rate and the arterial ratio R
// in a bed's waves, and passes on the evidence for them. It gives no verdict.
package estimation

import (
	"math"

	"plethora/contracts"
	"plethora/internal/dsp"
)

const window = 8 * contracts.WaveRate

// Estimator is one bed's state machine. Its output depends on its input alone.
type Estimator struct {
	cursor  contracts.Cursor
	ir, red []float64 // slopes
	last    [2]float64
	trigger float64
	armed   bool
}

// New returns an estimator that has seen nothing.
func New() *Estimator { return &Estimator{} }

// Step examines a wave and writes out, whose slices it reuses. It returns
// false, and leaves out alone, for a wave that it has seen.
func (e *Estimator) Step(in *contracts.Wave, out *contracts.Estimate) bool {
	switch e.cursor.Advance(&in.Stamp) {
	case contracts.Repeat:
		return false
	case contracts.Restart, contracts.Gap:
		*e = Estimator{cursor: e.cursor}
	}
	raw := len(in.Red) > 0
	*out = contracts.Estimate{
		Stamp: in.Stamp, Seconds: out.Seconds[:0], Finished: in.Finished, Reported: append(out.Reported[:0], in.Reported...),
		Pleth: contracts.Pleth{Wave: append(out.Wave[:0], in.IR...), WaveRate: contracts.WaveRate, Normalised: !raw, Beats: out.Beats[:0]},
	}
	seconds := in.Seconds
	for i, v := range in.IR {
		red := 0.0
		if raw {
			red = float64(in.Red[i])
		}
		slope := float64(v) - e.last[0]
		e.ir, e.red, e.last = append(e.ir, slope), append(e.red, red-e.last[1]), [2]float64{float64(v), red}
		tick := in.First + int64(i) + 1
		if e.armed && e.trigger > 0 && slope > e.trigger {
			e.armed, out.Beats = false, append(out.Beats, float64(tick)/contracts.WaveRate)
		}
		e.armed = e.armed || slope < 0
		if len(seconds) > 0 && tick == seconds[0].Second*contracts.WaveRate {
			if evidence := e.examine(seconds[0]); !in.Finished {
				out.Seconds = append(out.Seconds, evidence)
			}
			seconds = seconds[1:]
		}
	}
	return true
}

func (e *Estimator) examine(light contracts.Light) contracts.Evidence {
	old := max(0, len(e.ir)-window)
	if light.Reason.Voids() {
		old = len(e.ir)
	}
	e.ir, e.red = append(e.ir[:0], e.ir[old:]...), append(e.red[:0], e.red[old:]...)
	evidence := contracts.Evidence{Light: light, Span: len(e.ir) / contracts.WaveRate}
	var steepest, xx, xr, rr, rise float64
	for i, x := range e.ir {
		steepest, rise = max(steepest, x), rise+max(0, x)
		xx, xr, rr = xx+x*x, xr+x*e.red[i], rr+e.red[i]*e.red[i]
	}
	e.trigger = steepest / 2
	first, last, count, armed := 0, 0, 0, false
	for i, x := range e.ir {
		if armed && x > e.trigger {
			if count++; count == 1 {
				first = i
			}
			last, armed = i, false
		}
		armed = armed || x < 0
	}
	if count < 4 {
		return evidence
	}
	evidence.Pulse = float32(60*contracts.WaveRate*(count-1)) / float32(last-first)
	evidence.Height, evidence.Likeness = dsp.Narrow(rise/float64(count)), 1
	if xr > 0 {
		evidence.Ratio, evidence.Likeness = dsp.Narrow(xr/xx), dsp.Narrow(xr/math.Sqrt(xx*rr))
	}
	return evidence
}
