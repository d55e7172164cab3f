package breathing

import "math"

const (
	// seriesRate is in samples a second.
	seriesRate = 2
	seriesLen  = window * seriesRate
	// trendReach is how many samples on either side make up the trend at one.
	trendReach = 15
	// clipAt times the mean deviation is the most that one sample may count, so
	// that a cough or a sigh does not outweigh the other breaths.
	clipAt = 1.25
	// recentSeconds, rounded up to whole breaths, show whether breathing goes on.
	recentSeconds = 10
)

// series holds each property of the beats at even times, without its trend and
// in units of its mean deviation.
type series struct {
	values [properties][seriesLen]float64
	n      int
	// sizes are those mean deviations.
	sizes [properties]float64
}

// fill takes at least two beats.
func (s *series) fill(beats []*beat) {
	end := beats[len(beats)-1].at
	s.n = min(int((end-beats[0].at)*seriesRate)+1, seriesLen)
	for i := range s.n {
		at := end - float64(s.n-1-i)/seriesRate
		for len(beats) > 2 && beats[1].at < at {
			beats = beats[1:]
		}
		before, after := beats[0], beats[1]
		share := (at - before.at) / (after.at - before.at)
		for p := range properties {
			s.values[p][i] = before.values[p] + share*(after.values[p]-before.values[p])
		}
	}
	for p := range properties {
		s.sizes[p] = normalise(s.values[p][:s.n])
	}
}

// normalise takes the trend out, scales and clips the rest, and returns its mean deviation.
func normalise(x []float64) (size float64) {
	var sums [seriesLen + 1]float64
	for i, v := range x {
		sums[i+1] = sums[i] + v
	}
	for i := range x {
		from, to := max(0, i-trendReach), min(len(x), i+trendReach+1)
		x[i] -= (sums[to] - sums[from]) / float64(to-from)
		size += math.Abs(x[i])
	}
	size /= float64(len(x))
	if size == 0 {
		return 0
	}
	for i := range x {
		x[i] = min(max(x[i]/size, -clipAt), clipAt)
	}
	return size
}

// lately returns how deep the last breaths at a rate are in one property, as a
// share of the deepest in the window.
func (s *series) lately(property int, rate float64) float64 {
	breaths := math.Ceil(recentSeconds * rate / 60)
	recent := min(s.n, int(math.Round(breaths*60/rate*seriesRate)))
	x, cycles := s.values[property][:s.n], rate/60/seriesRate
	deepest := 0.0
	for end := s.n; end >= recent; end -= recent / 2 {
		deepest = max(deepest, amplitude(x[end-recent:end], cycles))
	}
	return amplitude(x[s.n-recent:], cycles) / deepest
}

// amplitude is half that of the sine in x with so many cycles a sample (Goertzel).
func amplitude(x []float64, cycles float64) float64 {
	c := 2 * math.Cos(2*math.Pi*cycles)
	var a, b float64
	for _, v := range x {
		a, b = v+c*a-b, a
	}
	return math.Sqrt(max(0, a*a+b*b-c*a*b)) / float64(len(x))
}
