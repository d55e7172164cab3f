package device

import (
	"math"
	"slices"
	"time"

	"plethora/acquisition/device/internal/wire"
	"plethora/contracts"
)

// framer numbers samples and packs them into frames of a quarter of a second,
// or of one sample where that is longer.
type framer struct {
	frames []contracts.Frame

	epoch  contracts.Time
	kind   wire.Kind
	rate   float64
	next   int64            // index of the next sample
	second int64            // the next to be reported
	vitals contracts.Vitals // of the last sample
}

// begin starts an epoch.
func (f *framer) begin(kind wire.Kind, rate float64, at time.Time) {
	epoch := contracts.TimeOf(at)
	if d := f.epoch - epoch; d >= 0 && d < 1000 { // two epochs may begin in one read
		epoch = f.epoch + 1
	}
	*f = framer{frames: f.frames, epoch: epoch, kind: kind, rate: rate}
}

// add appends a sample of the epoch's kind, after the gap that it declares.
func (f *framer) add(s *wire.Sample, at time.Time) {
	if f.next > 0 {
		f.next += int64(s.Lost)
	}
	frame := f.frameFor(s)
	frame.Count++
	frame.Captured = contracts.TimeOf(at)
	switch f.kind {
	case wire.Light:
		frame.Red, frame.IR = append(frame.Red, s.Red), append(frame.IR, s.IR)
	case wire.Pleth, wire.NumbersAndPleth:
		frame.Pleth = append(frame.Pleth, s.Pleth)
	case wire.Numbers:
	}
	if frame.Finished {
		f.report(frame, s)
	}
	f.next++
}

// report gives each second that has come the numbers of the last sample not after it.
func (f *framer) report(frame *contracts.Frame, s *wire.Sample) {
	for ; ; f.second++ {
		due := int64(math.Floor(float64(f.second) * f.rate))
		if due > f.next {
			break
		}
		v := s.Vitals
		if last := f.next - int64(s.Lost) - 1; float64(due-last) > f.rate {
			v = contracts.Vitals{Reason: contracts.ReasonGap, Detail: "the oximeter's data was lost"}
		} else if due < f.next {
			v = f.vitals
		}
		v.Second = f.second
		frame.Reported = append(frame.Reported, v)
	}
	f.vitals = s.Vitals
}

// frameFor returns the last frame if s can continue it, or else a new one.
func (f *framer) frameFor(s *wire.Sample) *contracts.Frame {
	if n := len(f.frames); n > 0 {
		last := &f.frames[n-1]
		if last.Epoch == f.epoch && last.Index+last.Count == f.next && float64(last.Count+1) <= f.rate/4 &&
			last.Reason == s.Reason && last.Detail == s.Detail {
			return last
		}
	}
	f.frames = append(f.frames, contracts.Frame{
		Stamp:     contracts.Stamp{Epoch: f.epoch, Index: f.next, Rate: f.rate},
		Finished:  f.kind == wire.Numbers || f.kind == wire.NumbersAndPleth,
		FullScale: s.FullScale, Reason: s.Reason, Detail: s.Detail,
	})
	return &f.frames[len(f.frames)-1]
}

// trim drops the oldest frames beyond so many, which leaves a gap.
func (f *framer) trim(most int) {
	if extra := len(f.frames) - most; extra > 0 {
		f.frames = slices.Delete(f.frames, 0, extra)
	}
}

// backdate corrects the capture time of frames that were read in a burst: the
// samples that follow them cannot have been taken any faster than the rate.
func (f *framer) backdate() {
	for i := len(f.frames) - 2; i >= 0; i-- {
		if frame, next := &f.frames[i], &f.frames[i+1]; frame.Epoch == next.Epoch {
			frame.Captured = min(frame.Captured, next.Captured.Add(frame.Elapsed()-next.Elapsed()))
		}
	}
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
