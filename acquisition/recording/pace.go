package recording

import (
	"math"
	"slices"
)

// pace is how a table's stamps advance.
type pace struct {
	rate float64
	// longest is the longest step from row to row, in seconds, that is no gap.
	longest float64
	// bias is how far stamps lie, on average, after their samples' places.
	bias float64
	// steady means that each row has a stamp of its own.
	steady bool
}

func paceOfNumbers(steps []float64) pace {
	steps = slices.DeleteFunc(slices.Sorted(slices.Values(steps)), func(step float64) bool { return step <= 0 })
	if len(steps) == 0 {
		return pace{rate: 1}
	}
	usual := steps[(len(steps)-1)/2]
	if whole := math.Round(usual); math.Abs(usual-whole) < 0.02*whole {
		usual = whole
	}
	return pace{rate: roundRate(1/usual, 1e-4/usual)}
}

// paceOfWave tells the gaps among a wave's first steps from the unevenness of
// its stamps, which may be rounded, jittery, or the same for a packet of rows.
// Unevenness recurs; a gap is rare.
func paceOfWave(steps []float64) pace {
	sorted := slices.Sorted(slices.Values(steps))
	n := len(sorted)
	median := sorted[n/2]
	// recurring is the longest step up to limit that is met several times.
	recurring := func(limit float64) float64 {
		end, _ := slices.BinarySearch(sorted, limit)
		for end > 0 && sorted[end-1] <= 0 {
			end--
		}
		for i := max(0, end-4); i < end; i++ {
			if sorted[i] > 0 {
				return sorted[i]
			}
		}
		return sorted[n-1]
	}
	// Rows that come in packets spend most of their time between them.
	long := recurring(1.5)
	between := 0.0
	for _, step := range sorted {
		if step > 3.5*median && step <= 1.5*long {
			between += step
		}
	}
	p := pace{steady: sorted[n/20] > 0.5*median && between < median*float64(n)}
	if p.steady {
		long = recurring(3.5 * median)
	}

	p.longest = 1.9 * long
	for range 2 { // the period and the longest step each refine the other
		count, sum := span(steps, p.longest, p.steady)
		if sum <= 0 {
			return pace{rate: math.Inf(1)}
		}
		period := sum / count
		p.longest = long + max(0.5*period, 0.9*(long-period))
		p.rate = roundRate(1/period, min(0.005, max(2*math.Abs(long-period), 1e-5)/sum)/period)
	}

	at, rows := 0.0, 1.0
	for _, step := range steps {
		if step > p.longest {
			break
		}
		at += step
		p.bias += at - rows/p.rate
		rows++
	}
	p.bias /= rows
	return p
}

// isEven says whether the two halves of a wave's steps have one rate, as far as
// their stamps can tell.
func isEven(steps []float64) bool {
	const fewest = 20
	half := len(steps) / 2
	if half < fewest {
		return true
	}
	late := paceOfWave(steps[half:])
	count, seconds := span(steps[:half], late.longest, late.steady)
	return math.IsInf(late.rate, 0) || count > 0 && math.Abs(count/late.rate-seconds) <= 0.005*seconds+2*late.longest
}

// span counts and adds up the steps that are no gaps. Where rows share stamps,
// it takes whole packets only.
func span(steps []float64, longest float64, steady bool) (count, sum float64) {
	var rows, pending float64 // since the last long step
	whole := steady
	for _, step := range steps {
		switch {
		case step > longest || step < -longest:
			rows, pending, whole = 0, 0, steady
		case steady && step == 0: // a row written twice
		case !steady && step < longest/4:
			rows, pending = rows+1, pending+step
		default:
			if whole {
				count, sum = count+rows+1, sum+pending+step
			}
			rows, pending, whole = 0, 0, true
		}
	}
	return count, sum
}

// roundRate returns the roundest rate within a tolerance of the measured one.
func roundRate(rate, tolerance float64) float64 {
	for _, round := range []float64{
		25 * math.Round(rate/25), math.Round(rate), 1000 / math.Round(1000/rate), math.Round(rate*1000) / 1000,
	} {
		if math.Abs(round-rate) <= tolerance {
			return round
		}
	}
	return rate
}

// grid puts a wave's rows at even intervals. A long step is a gap. Short of
// that it counts rows, and follows a clock that drifts from the rate by leaving
// out a row, or using one twice, as nearest-neighbour resampling does.
type grid struct {
	pace
	source func(*sample) error

	next  int64   // the next sample's index
	last  float64 // the last row's time
	again bool    // the last row is due once more
	held  sample
}

func (g *grid) read(into *sample) error {
	for !g.again {
		if err := g.source(into); err != nil {
			return err
		}
		step, late := into.at-g.last, into.at-g.bias-float64(g.next)/g.rate
		g.last = into.at
		switch {
		case g.next == 0:
			g.next = int64(max(0, into.at)*g.rate + 0.5)
		case step == 0 && g.steady, late < -g.longest:
			continue
		case step > g.longest || late > 2*g.longest:
			g.next += max(1, int64(min(late, 1e12)*g.rate+0.5))
		case late > g.longest:
			g.again, g.held = true, *into
		}
		return g.place(into)
	}
	g.again, *into = false, g.held
	return g.place(into)
}

func (g *grid) place(into *sample) error {
	into.at = float64(g.next) / g.rate
	g.next++
	return nil
}
