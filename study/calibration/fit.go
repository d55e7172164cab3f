package calibration

import (
	"cmp"
	"errors"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"plethora/contracts"
	"plethora/internal/probe"
)

// point is a reference saturation and the R that was paired with it.
type point struct {
	Subject   string  `json:"subject"`
	Line      int     `json:"line"`
	Ratio     float64 `json:"ratio"`
	Reference float64 `json:"reference"`
}

// fit returns the least-squares parabola of the reference on R among those that
// fall throughout the data, or else the line.
func fit(points []point) (*contracts.Profile, error) {
	low, high := ratioRange(points)
	levels := levelsOf(points)
	if levels < 2 {
		return nil, errors.New("the values of R span less than 0.1; a curve needs plateaus at several saturations")
	}
	one, ratio := []float64{1}, []float64{0, 1}
	line := leastSquares(points, one, ratio)
	curves := [][]float64{line}
	if levels > 2 {
		parabola := leastSquares(points, one, ratio, []float64{0, 0, 1})
		// If it turns within the data, the best that does not has its vertex at their end.
		for _, end := range []float64{low, high} {
			if parabola[1]+2*parabola[2]*end > 0 {
				parabola = leastSquares(points, one, []float64{0, -2 * end, 1})
				break
			}
		}
		curves = [][]float64{parabola, line}
	}
	var refusal error
	for _, curve := range curves {
		p := &contracts.Profile{Name: "fitted", Curve: curve, Provenance: "fitted"}
		refusal = probe.Write(io.Discard, p)
		if refusal == nil && line[1] < 0 {
			return p, nil
		}
	}
	return nil, errors.Join(errors.New("no curve fits that falls as R rises, as a probe's must; check that red and infrared are not exchanged, and the references' times"), refusal)
}

func ratioRange(points []point) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, p := range points {
		low, high = min(low, p.Ratio), max(high, p.Ratio)
	}
	return low, high
}

// levelsOf counts the values of R that are far enough apart to decide a term each.
func levelsOf(points []point) (levels int) {
	level := math.Inf(-1)
	for _, p := range slices.SortedFunc(slices.Values(points), func(a, b point) int { return cmp.Compare(a.Ratio, b.Ratio) }) {
		if p.Ratio-level >= 0.1 {
			levels, level = levels+1, p.Ratio
		}
	}
	return levels
}

// leastSquares returns the best weighted sum of some polynomials in R, the one
// of highest degree last.
func leastSquares(points []point, basis ...[]float64) []float64 {
	values, references := mat.NewDense(len(points), len(basis), nil), mat.NewVecDense(len(points), nil)
	for i, p := range points {
		for j, polynomial := range basis {
			for power, term := range polynomial {
				values.Set(i, j, values.At(i, j)+term*math.Pow(p.Ratio, float64(power)))
			}
		}
		references.SetVec(i, p.Reference)
	}
	var weights mat.VecDense
	_ = weights.SolveVec(values, references) // distinct levels of R keep it well conditioned
	curve := make([]float64, len(basis[len(basis)-1]))
	for j, polynomial := range basis {
		for power, term := range polynomial {
			curve[power] += weights.AtVec(j) * term
		}
	}
	for i, term := range curve {
		curve[i] = math.Round(term*1e4) / 1e4
	}
	return curve
}
