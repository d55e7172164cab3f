package edf

import (
	"math"
	"strconv"
)

// scale maps a signal's physical range to its digital one.
type scale struct {
	low, high     float64
	lowest, steps int
}

func (r scale) digital(v float64) int {
	return r.lowest + min(max(int(math.Round((v-r.low)*float64(r.steps)/(r.high-r.low))), 0), r.steps)
}

func (r scale) physical(d int) float64 {
	return r.low + float64(d-r.lowest)*(r.high-r.low)/float64(r.steps)
}

// scales returns a channel's scale and, if it needs one, that of its remainder.
// No sample falls on the digital minimum.
func (c *Channel) scales() []scale {
	const most = math.MaxUint16 - 2
	if c.Step > 0 && c.Low > -9e6 && c.High < 9e7 {
		step := c.Step * max(1, math.Ceil((c.High-c.Low)/c.Step/most))
		steps := int(math.Ceil((c.High-c.Low)/step-1e-6)) + 1
		coarse := scale{math.Round((c.Low-step)*1e4) / 1e4, math.Round((c.Low+float64(steps-1)*step)*1e4) / 1e4, math.MinInt16, steps}
		if step == c.Step {
			return []scale{coarse}
		}
		return []scale{coarse, {-math.MaxInt16 * c.Step, math.MaxInt16 * c.Step, -math.MaxInt16, 2 * math.MaxInt16}}
	}
	margin := max((c.High-c.Low)/1000, math.Abs(c.High)*1e-6, 1e-30)
	coarse := scale{outward(c.Low-margin, -1), outward(c.High+margin, 1), math.MinInt16, math.MaxUint16}
	half := outward((coarse.high-coarse.low)/math.MaxUint16/2, 1)
	return []scale{coarse, {-half, half, -math.MaxInt16, 2 * math.MaxInt16}}
}

// outward moves v in a direction to a number that a header field holds with either sign.
func outward(v, direction float64) float64 {
	for digits := 6; ; digits-- {
		moved := v + direction*math.Abs(v)*math.Pow10(1-digits)
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(moved, 'e', digits-1, 64), 64)
		if len(putNumber(-math.Abs(rounded))) <= 8 {
			return rounded
		}
	}
}

func putNumber(v float64) string {
	if plain := strconv.FormatFloat(v, 'f', -1, 64); len(plain) <= 8 {
		return plain
	}
	return strconv.FormatFloat(v, 'E', -1, 64)
}
