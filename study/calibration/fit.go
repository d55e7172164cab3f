package calibration

import (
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

// fit returns the least-squares parabola of the reference on R or, if that does
// not fall throughout the data, the line.
func fit(points []point) (*contracts.Profile, error) {
	low, high := ratioRange(points)
	if high-low < 0.1 {
		return nil, errors.New("R spans less than 0.1; a curve needs plateaus at several saturations")
	}
	var refusal error
	for _, terms := range []int{3, 2} {
		curve := polynomial(points, terms)
		if curve == nil || !falls(curve, low) || !falls(curve, high) {
			continue
		}
		p := &contracts.Profile{Name: "fitted", Curve: curve, Provenance: "fitted"}
		if refusal = probe.Write(io.Discard, p); refusal == nil {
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

// polynomial is nil if the points are at too few levels of R to decide so many terms.
func polynomial(points []point, terms int) []float64 {
	powers, references := mat.NewDense(len(points), terms, nil), mat.NewVecDense(len(points), nil)
	ratios := make([]float64, len(points))
	for i, p := range points {
		for k := range terms {
			powers.Set(i, k, math.Pow(p.Ratio, float64(k)))
		}
		references.SetVec(i, p.Reference)
		ratios[i] = p.Ratio
	}
	slices.Sort(ratios)
	levels, level := 1, ratios[0]
	for _, r := range ratios {
		if r-level >= 0.1 {
			levels, level = levels+1, r
		}
	}
	var solution mat.VecDense
	if levels < terms || solution.SolveVec(powers, references) != nil {
		return nil
	}
	curve := solution.RawVector().Data
	for i, term := range curve {
		curve[i] = math.Round(term*1e4) / 1e4
	}
	return curve
}

// falls says whether a line or a parabola falls at a ratio.
func falls(curve []float64, ratio float64) bool {
	slope := curve[1]
	if len(curve) > 2 {
		slope += 2 * curve[2] * ratio
	}
	return slope < 0
}
