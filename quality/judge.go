// Package quality gives the verdict on a bed's estimates: each value is good,
// questionable or absent, and whatever is not good has a reason.
package quality

import (
	"cmp"
	"fmt"
	"math"

	"plethora/contracts"
	"plethora/internal/probe"
)

// largestRatioError is the standard error up to which SpO2 is good: 2.5 points
// on the generic curve. Up to twice as much, it is questionable.
const largestRatioError = 0.1

// Judge is one bed's state machine. Its output depends on its input alone.
type Judge struct {
	probes probe.Set
	cursor contracts.Cursor

	lock         lock
	scene        scene
	pulse, ratio value
	wasBetter    bool // a ratio was seen that exchanged wavelengths would not give
	sounding     bool // beats are passed on
}

// New returns a judge that has seen nothing. It only reads probes, so all beds
// may share one set.
func New(probes probe.Set) *Judge { return &Judge{probes: probes} }

// Step judges an estimate and writes out, whose slices it reuses. It returns
// false, and leaves out alone, for an estimate that it has seen.
func (j *Judge) Step(in *contracts.Estimate, out *contracts.Reading) bool {
	switch j.cursor.Advance(&in.Stamp) {
	case contracts.Repeat:
		return false
	case contracts.Restart:
		*j = Judge{probes: j.probes, cursor: j.cursor}
	}
	pleth := in.Pleth
	pleth.Wave, pleth.Beats = append(out.Wave[:0], in.Wave...), out.Beats[:0]
	*out = contracts.Reading{Stamp: in.Stamp, Vitals: out.Vitals[:0], Pleth: pleth}
	for _, v := range in.Reported {
		out.Vitals = append(out.Vitals, judgeReported(v))
	}
	// A beat sounds only while a pulse rate is shown.
	beats := in.Beats
	for i := range in.Seconds {
		e := &in.Seconds[i]
		for ; len(beats) > 0 && beats[0] < float64(e.Second); beats = beats[1:] {
			if j.sounding {
				out.Beats = append(out.Beats, beats[0])
			}
		}
		v := j.judge(e, in)
		j.sounding = v.Pulse.Quality != contracts.None
		out.Vitals = append(out.Vitals, v)
	}
	if j.sounding || in.Finished {
		out.Beats = append(out.Beats, beats...)
	}
	return true
}

func (j *Judge) judge(e *contracts.Evidence, in *contracts.Estimate) contracts.Vitals {
	v := contracts.Vitals{Second: e.Second, PulseOnly: in.Normalised}
	fault := j.scene.fault(e, j.lock.following(e))
	void := fault.reason.Voids() || fault.fatal
	if void {
		j.lock = lock{}
	}
	found := !void && j.lock.step(e, j.scene.stirred(e))
	j.scene.watch(e, in.Rate, found)
	pulse, spo2 := contracts.None, contracts.None
	doubt := fault
	if found {
		pulse, spo2, doubt = j.measure(e, in, fault)
		v.Signal = rating(e)
	} else if !void {
		doubt = j.scene.explain(e, fault)
	}
	if doubt.blanks() {
		j.pulse, j.ratio = value{}, value{}
	}
	v.Pulse = j.pulse.measure(e.Second, pulse)
	v.Pulse.Value = round(v.Pulse.Value, 10)
	if !v.PulseOnly {
		if found {
			v.Perfusion = round(min(float64(e.Height), 100), 1000)
		}
		v.SpO2 = j.ratio.measure(e.Second, spo2)
		v.Ratio = round(v.SpO2.Value, 1000)
		if profile := j.probes[cmp.Or(in.Probe, probe.Generic)]; profile == nil {
			v.SpO2 = contracts.Measure{}
			if !doubt.blanks() {
				doubt = cause{reason: contracts.ReasonProbeFault, detail: fmt.Sprintf("no probe profile is named %.64q", in.Probe)}
			}
		} else if v.SpO2.Quality != contracts.None {
			v.SpO2.Value = round(probe.SpO2(profile, v.SpO2.Value), 10)
		}
	}
	v.Reason, v.Detail = doubt.reason, doubt.detail
	return v
}

// measure takes the values of a second with a pulse, and says how far each is trusted.
func (j *Judge) measure(e *contracts.Evidence, in *contracts.Estimate, fault cause) (pulse, spo2 contracts.Quality, doubt cause) {
	pulse, spo2 = contracts.Good, contracts.Good
	lower := func(q *contracts.Quality, to contracts.Quality, why cause) {
		*q = min(*q, to)
		doubt = cmp.Or(doubt, why)
	}
	if fault = cmp.Or(fault, interference(e, in.Normalised)); fault.reason != "" {
		lower(&pulse, contracts.Questionable, fault)
		lower(&spo2, contracts.Questionable, fault)
	}
	if fault.reason == contracts.ReasonWrongRate {
		pulse = contracts.None
	}
	ratio, err := float64(e.Ratio), float64(e.RatioError)
	switch {
	case in.Normalised:
		spo2 = contracts.None
	case ratio <= 0 || ratio > 10 || err > 2*largestRatioError*max(1, ratio*ratio):
		lower(&spo2, contracts.None, weakness(e, false))
	case j.implausible(ratio, err):
		lower(&spo2, contracts.Questionable, cause{reason: contracts.ReasonImplausibleRatio,
			detail: "check the patient; if well, red and infrared are probably exchanged"})
	case err > largestRatioError:
		lower(&spo2, contracts.Questionable, weakness(e, false))
	}
	if !j.lock.settled(e) || !in.Normalised && faltering(e) {
		lower(&pulse, contracts.Questionable, weakness(e, in.Normalised))
	}
	if pulse != contracts.None {
		j.pulse.add(e.Second, float64(e.Pulse), in.Averaging)
	}
	if spo2 != contracts.None {
		j.ratio.add(e.Second, ratio, in.Averaging)
	}
	return pulse, spo2, doubt
}

// implausible tells exchanged wavelengths, which turn a healthy 0.5 into 2, from
// a deep desaturation: that comes down from better values, and not as far.
func (j *Judge) implausible(ratio, err float64) bool {
	j.wasBetter = j.wasBetter || ratio < 1.3 && err < largestRatioError
	return ratio < 0.2 || ratio > 2.4 || ratio > 1.78 && !j.wasBetter
}

// rating turns the score into 1 to 100. Motion halves it, even if read through.
func rating(e *contracts.Evidence) int {
	rating := min(300*(e.Score-0.75), 100)
	if e.Moving {
		rating /= 2
	}
	return max(int(rating), 1)
}

func round(x, steps float64) float64 { return math.Round(x*steps) / steps }
