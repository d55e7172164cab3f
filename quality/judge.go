// Package quality gives the verdict on a bed's estimates: each value is good,
// questionable or absent, and whatever is not good has a reason.
package quality

import (
	"plethora/contracts"
	"plethora/internal/probe"
)

// oldest is the age, in seconds, past which no value is shown.
const oldest = 30

// Judge is one bed's state machine. Its output depends on its input alone.
type Judge struct {
	probes probe.Set
	cursor contracts.Cursor
}

// New returns a judge that has seen nothing. It only reads probes, so all beds
// may share one set.
func New(probes probe.Set) *Judge { return &Judge{probes: probes} }

// Step judges an estimate and writes out, whose slices it reuses. It returns
// false, and leaves out alone, for an estimate that it has seen.
func (j *Judge) Step(in *contracts.Estimate, out *contracts.Reading) bool {
	if j.cursor.Advance(&in.Stamp) == contracts.Repeat {
		return false
	}
	pleth := in.Pleth
	pleth.Wave, pleth.Beats = append(out.Wave[:0], in.Wave...), append(out.Beats[:0], in.Beats...)
	*out = contracts.Reading{Stamp: in.Stamp, Vitals: out.Vitals[:0], Pleth: pleth}
	for _, v := range in.Reported {
		out.Vitals = append(out.Vitals, judgeReported(v))
	}
	name := in.Probe
	if name == "" {
		name = probe.Generic
	}
	for _, e := range in.Seconds {
		v := contracts.Vitals{Second: e.Second, PulseOnly: in.Normalised, Reason: e.Reason, Detail: e.Detail}
		switch {
		case v.Reason != "":
		case e.Span < 5:
			v.Reason = contracts.ReasonSearching
		case e.Likeness < 0.9 || e.Pulse < 25 || e.Pulse > 250 || e.Ratio > 10 || e.Height > 100 && !v.PulseOnly:
			v.Reason = contracts.ReasonPoorSignal
		default:
			v.Pulse = contracts.Measure{Value: float64(e.Pulse), Quality: contracts.Good}
			if p := j.probes[name]; p != nil && !v.PulseOnly {
				v.Ratio, v.Perfusion = float64(e.Ratio), float64(e.Height)
				v.SpO2 = contracts.Measure{Value: probe.SpO2(p, v.Ratio), Quality: contracts.Good}
			}
		}
		out.Vitals = append(out.Vitals, v)
	}
	return true
}
