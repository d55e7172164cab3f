// Package filtering turns a bed's frames into waves: absorbance at one fixed
// rate, free of gain, drift and hum, with a note each second on the state of
// the input.
package filtering

import (
	"math"

	"plethora/contracts"
)

// lowestRate, in Hz, still gives nearly five samples to the fastest beat.
const lowestRate = 20

// Filter is one bed's state machine. Its output depends on its input alone.
type Filter struct {
	cursor  contracts.Cursor
	raw     bool
	ir, red channel
	hum     hum
	stairs  stairs
	jumps   jumps
	clock   clock
	tick    int64   // the wave sample being gathered
	filled  float64 // how much of it has been
	missed  float64 // wave samples lost in this second
	// reason and detail are the first fault of the second being gathered.
	reason contracts.Reason
	detail string
}

// New returns a filter that has seen nothing.
func New() *Filter { return &Filter{} }

// Step filters a frame into out, whose slices it reuses. It returns false, and
// leaves out alone, for a frame that it has seen.
func (f *Filter) Step(in *contracts.Frame, out *contracts.Wave) bool {
	order := f.cursor.Advance(&in.Stamp)
	if order == contracts.Repeat {
		return false
	}
	*out = contracts.Wave{
		Stamp: in.Stamp, IR: out.IR[:0], Red: out.Red[:0], Seconds: out.Seconds[:0],
		Finished: in.Finished, Reported: out.Reported[:0],
	}
	if in.Finished {
		out.Reported = report(in, out.Reported)
	}
	raw := len(in.IR) > 0
	switch {
	case order == contracts.Restart || raw != f.raw:
		f.restart(in)
	case !raw && len(in.Pleth) == 0:
		return true
	case position(in.Index, in.Rate) > float64(f.tick)+f.filled+slack:
		f.skip(in, out)
	}
	out.First = f.tick
	if raw {
		f.filter(in, in.IR, out)
	} else {
		f.filter(in, in.Pleth, out)
	}
	return true
}

// slack, in wave samples, absorbs rounding where a sample ends on a boundary.
const slack = 1e-6

// position is where an input sample starts, in wave samples since the epoch.
func position(index int64, rate float64) float64 {
	return float64(index) * contracts.WaveRate / rate
}

func (f *Filter) restart(in *contracts.Frame) {
	raw := len(in.IR) > 0
	*f = Filter{cursor: f.cursor, raw: raw, ir: newChannel(in.Rate, raw), red: newChannel(in.Rate, raw), hum: newHum(in.Rate)}
	f.seek(in)
}

// skip passes over a gap. The two sides are joined level, so that the filters
// do not ring, but the missing time is left out of the wave.
func (f *Filter) skip(in *contracts.Frame, out *contracts.Wave) {
	second := f.tick / contracts.WaveRate
	missed := position(in.Index, in.Rate) - float64(f.tick) - f.filled
	f.seek(in)
	if f.tick/contracts.WaveRate != second {
		if missed <= contracts.ShortGap+slack && f.ir.count > 0 {
			out.Seconds = append(out.Seconds, f.closeSecond(in, false))
		}
		f.clearSecond()
	}
	f.ir.joined, f.red.joined = false, false
	f.missed += missed
	if f.missed > contracts.ShortGap+slack {
		f.clock = clock{}
		f.note(contracts.ReasonGap, "")
	}
}

func (f *Filter) seek(in *contracts.Frame) {
	at := position(in.Index, in.Rate)
	f.tick = int64(at + slack)
	f.filled = max(0, at-float64(f.tick))
	f.ir.area, f.red.area = f.ir.slope*f.filled, f.red.slope*f.filled
}

// filter resamples by area: each input sample lasts until the next, and a wave
// sample is the mean over its own span. That suits every rate, whole or not,
// and needs no later sample.
func (f *Filter) filter(in *contracts.Frame, samples contracts.Samples, out *contracts.Wave) {
	wrongRate := f.clock.disagrees(&in.Stamp)
	span := contracts.WaveRate / in.Rate
	for i, v := range samples {
		if in.Reason != "" {
			f.note(in.Reason, in.Detail)
		}
		f.hum.add(f.ir.add(float64(v)))
		if f.raw {
			red := float64(in.Red[i])
			f.red.add(red)
			f.jumps.add(float64(v))
			f.ir.top.add(float64(v), red)
			f.red.top.add(red, float64(v))
		}
		end := position(in.Index+int64(i)+1, in.Rate) - float64(f.tick)
		for ; end >= 1-slack; end-- {
			out.IR = append(out.IR, f.ir.emit(1-f.filled, span))
			f.stairs.add(f.ir.change, f.raw)
			if f.raw {
				out.Red = append(out.Red, f.red.emit(1-f.filled, span))
			}
			f.filled = 0
			f.tick++
			if f.tick%contracts.WaveRate == 0 {
				out.Seconds = append(out.Seconds, f.closeSecond(in, wrongRate))
			}
		}
		f.ir.area += f.ir.slope * (end - f.filled)
		f.red.area += f.red.slope * (end - f.filled)
		f.filled = end
	}
}

// note keeps the first fault of a second, unless a later one voids the signal.
func (f *Filter) note(reason contracts.Reason, detail string) {
	if f.reason == "" || reason.Voids() && !f.reason.Voids() {
		f.reason, f.detail = reason, detail
	}
}

// report appends a finished oximeter's numbers, marked with the frame's reason.
func report(in *contracts.Frame, all []contracts.Vitals) []contracts.Vitals {
	all = append(all, in.Reported...)
	if in.Reason == "" {
		return all
	}
	if len(all) == 0 {
		last := math.Floor(float64(in.Index+in.Count)/in.Rate + slack)
		for second := math.Floor(float64(in.Index)/in.Rate+slack) + 1; second <= last; second++ {
			all = append(all, contracts.Vitals{Second: int64(second)})
		}
	}
	for i := range all {
		v := &all[i]
		v.SpO2.Quality = min(v.SpO2.Quality, contracts.Questionable)
		v.Pulse.Quality = min(v.Pulse.Quality, contracts.Questionable)
		if v.Reason == "" || in.Reason.Voids() && !v.Reason.Voids() {
			v.Reason, v.Detail = in.Reason, in.Detail
		}
	}
	return all
}
