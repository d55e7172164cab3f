package estimation

import "math"

// tiny keeps divisions finite on silent input.
const tiny = 1e-100

func square(x float64) float64 { return x * x }

func clamp(x, lowest, highest float64) float64 { return min(max(x, lowest), highest) }

func dot(a, b []float64) (sum float64) {
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func average(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}

func skewness(values []float64) float64 {
	mean := average(values)
	var squares, cubes float64
	for _, v := range values {
		v -= mean
		squares, cubes = squares+v*v, cubes+v*v*v
	}
	if !(squares > tiny) {
		return 0
	}
	return cubes / squares / math.Sqrt(squares/float64(len(values)))
}

// autocorrelation takes a lag in samples, which need not be whole.
func autocorrelation(d []float64, lag float64) float64 {
	whole, part := int(lag), lag-math.Floor(lag)
	var xy, xx, yy float64
	for i := range len(d) - whole - 1 {
		x, y := d[i], d[i+whole]+part*(d[i+whole+1]-d[i+whole])
		xy, xx, yy = xy+x*y, xx+x*x, yy+y*y
	}
	return xy / math.Sqrt(xx*yy+tiny)
}
