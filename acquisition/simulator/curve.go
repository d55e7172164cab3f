package simulator

import "errors"

// curve is a probe's calibration, between the values of R where it falls.
type curve struct {
	terms     []float64
	low, high float64
}

func newCurve(terms []float64) (curve, error) {
	if len(terms) == 0 {
		terms = []float64{110, -25}
	}
	// Every pulse oximeter's curve falls at R = 1; follow it both ways.
	const step, lowest, highest = 0.01, 0.1, 5
	c := curve{terms, 1, 1}
	for c.low > lowest && c.spo2(c.low-step) > c.spo2(c.low) {
		c.low -= step
	}
	for c.high < highest && c.spo2(c.high+step) < c.spo2(c.high) {
		c.high += step
	}
	if c.low == c.high {
		return c, errors.New("the probe's curve does not fall as R rises; check its coefficients")
	}
	return c, nil
}

func (c *curve) spo2(ratio float64) (sum float64) {
	for i := len(c.terms) - 1; i >= 0; i-- {
		sum = sum*ratio + c.terms[i]
	}
	return sum
}

// ratio returns the R that gives a saturation, or the nearest that there is.
func (c *curve) ratio(spo2 float64) float64 {
	low, high := c.low, c.high
	for range 18 {
		if middle := (low + high) / 2; c.spo2(middle) > spo2 {
			low = middle
		} else {
			high = middle
		}
	}
	return (low + high) / 2
}

// blood remembers its R, which seldom changes.
type blood struct{ spo2, r float64 }

func (b *blood) ratio(c *curve, spo2 float64) float64 {
	if spo2 != b.spo2 || b.r == 0 {
		*b = blood{spo2, c.ratio(spo2)}
	}
	return b.r
}
