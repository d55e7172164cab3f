package recording

import (
	"math"

	"plethora/contracts"
)

// framesPerSecond cuts a wave as finely as a live source does.
const framesPerSecond = 4

// waves cuts a track of raw light or of a pleth into frames.
type waves struct {
	source *source
	track  *track
	// ahead is the valid sample at index, read and not yet in a frame.
	ahead   sample
	index   int64
	waiting bool
	started bool
	err     error
}

func (w *waves) next() (contracts.Frame, error) {
	if !w.waiting && !w.advance() {
		return contracts.Frame{}, w.err
	}
	rate, first := w.track.rate, w.index
	quarter := math.Floor(float64(first)*framesPerSecond/rate + 1e-9)
	count := max(1, int(math.Ceil((quarter+1)*rate/framesPerSecond-1e-9)-float64(first)))
	var channels [2]contracts.Samples
	for i := range w.track.roles {
		channels[i] = make(contracts.Samples, 0, count)
	}
	for {
		for i := range w.track.roles {
			channels[i] = append(channels[i], float32(w.ahead.values[i]))
		}
		w.waiting = false
		if n := len(channels[0]); n == count || !w.advance() || w.index != first+int64(n) {
			break
		}
	}

	frame := contracts.Frame{Stamp: contracts.Stamp{Index: first, Count: int64(len(channels[0])), Rate: rate}}
	if w.source.choice.kind == lightKind {
		frame.Red, frame.IR, frame.FullScale = channels[0], channels[1], w.source.fullScale
		return frame, nil
	}
	frame.Pleth = channels[0]
	if w.track.roles[0] != plethRole { // light falls with each pulse, and a pleth rises
		for i, v := range frame.Pleth {
			frame.Pleth[i] = -v
		}
	}
	return frame, nil
}

func (w *waves) remarks() []string { return nil }

// advance reads on to the next valid sample.
func (w *waves) advance() bool {
	for w.err == nil {
		w.err = w.track.next(&w.ahead)
		if w.err != nil {
			break
		}
		index := int64(w.ahead.at*w.track.rate + 0.5)
		// The comparisons also refuse NaN.
		if v := &w.ahead.values; math.Abs(v[0]) < 1e30 && math.Abs(v[1]) < 1e30 && (index > w.index || !w.started) {
			w.index, w.waiting, w.started = index, true, true
			return true
		}
	}
	return false
}
