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

// Ratios that no patient has.
const (
	// Exchanged wavelengths turn a healthy 0.5 into 2. A deep desaturation comes down
	// from under betterRatio (78 %), so only one that never did is doubted from exchangedRatio (96 %, exchanged).
	betterRatio, exchangedRatio = 1.3, 1.78
	// Outside these the generic curve is above 100 % or under 50 %. Above absurdRatio, nothing is shown.
	lowestRatio, highestRatio, absurdRatio = 0.2, 2.4, 10
)

// The signal's rating is 0 at a score of unratedScore, and 100 at that of a clean pulse.
const unratedScore, ratingPerScore = 0.75, 300

// beatsHeld is for how many seconds beats are passed on with a rate that is only held.
const beatsHeld = 2

// Judge is one bed's state machine. Its output depends on its input alone.
type Judge struct {
	probes probe.Set
	cursor contracts.Cursor

	lock         lock
	scene        scene
	breathing    breathing
	untracked    untracked
	pulse, ratio value
	wasBetter    bool // a ratio was seen that exchanged wavelengths would not give
	beating      bool // beats are passed on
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
	// A beat is passed on only while a recent pulse rate is shown.
	beats := in.Beats
	for i := range in.Seconds {
		e := &in.Seconds[i]
		for ; len(beats) > 0 && beats[0] < float64(e.Second); beats = beats[1:] {
			if j.beating {
				out.Beats = append(out.Beats, beats[0])
			}
		}
		v := j.judge(e, in)
		j.beating = v.Pulse.Quality != contracts.None && v.Pulse.Age <= beatsHeld
		out.Vitals = append(out.Vitals, v)
	}
	j.breathing.judge(in, out.Vitals)
	if j.beating || in.Finished {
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
	if fault.reason.Voids() {
		j.untracked = untracked{}
	}
	found := !void && j.lock.step(e, j.scene.unlikePulse(e))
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
		// The next pulse must prove itself afresh.
		j.pulse, j.ratio, j.lock.held.trust = value{}, value{}, 0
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
	fault = cmp.Or(fault, interference(e, in.Normalised))
	if j.untracked.doubts(e, j.lock.leapt) {
		fault = cmp.Or(fault, weakness(e, in.Normalised))
	}
	if fault.reason != "" {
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
	case ratio <= 0 || ratio > absurdRatio || err > 2*largestRatioError*max(1, ratio*ratio):
		lower(&spo2, contracts.None, weakness(e, false))
	case j.implausible(ratio, err):
		lower(&spo2, contracts.Questionable, cause{reason: contracts.ReasonImplausibleRatio,
			detail: "check the patient; if well, red and infrared are probably exchanged"})
	case err > largestRatioError:
		lower(&spo2, contracts.Questionable, weakness(e, false))
	}
	if j.lock.held.pulse > fastestGood {
		lower(&pulse, contracts.Questionable, cause{reason: contracts.ReasonPoorSignal, detail: "the pulse is above the measurable range"})
	}
	if !j.lock.settled(e) || !in.Normalised && mayLoseBeats(e) {
		lower(&pulse, contracts.Questionable, weakness(e, in.Normalised))
	}
	if pulse != contracts.None {
		j.pulse.add(e.Second, j.lock.held.pulse, in.Averaging)
	}
	if spo2 != contracts.None {
		j.ratio.add(e.Second, ratio, in.Averaging)
	}
	return pulse, spo2, doubt
}

// implausible tells exchanged wavelengths from a deep desaturation.
func (j *Judge) implausible(ratio, err float64) bool {
	j.wasBetter = j.wasBetter || ratio < betterRatio && err < largestRatioError
	return ratio < lowestRatio || ratio > highestRatio || ratio > exchangedRatio && !j.wasBetter
}

// rating turns the score into 1 to 100. Motion halves it, even if read through.
func rating(e *contracts.Evidence) int {
	rating := min(ratingPerScore*(e.Score-unratedScore), 100)
	if e.Moving {
		rating /= 2
	}
	return max(int(rating), 1)
}

func round(x, steps float64) float64 { return math.Round(x*steps) / steps }
