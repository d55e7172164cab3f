package calibration

import (
	"context"
	"errors"
	"math"
	"slices"

	"plethora/acquisition/recording"
	"plethora/contracts"
	"plethora/study"
)

const (
	// A reference counts after three windows of this length with a steady R. It is
	// paired with the last of them.
	windowSeconds = 10
	// steadyRatio is how far the windows' medians may lie apart: a point of
	// SpO2, or as large a part of an R above 1.
	steadyRatio = 0.04
)

// ratioSeries is R at each second of a recording, or NaN where the signal was not good.
type ratioSeries struct {
	ratios    []float64
	simulated bool
}

// readRatios takes a recording through the same stages as a live bed.
func readRatios(ctx context.Context, path string, options recording.Options) (ratioSeries, error) {
	var c ratioSeries
	file, err := recording.Open(path, options)
	if err != nil {
		return c, err
	}
	defer file.Close()
	err = study.Analyze(file, study.AnalyzeOptions{Settings: map[string]string{"averaging": "4"}}, func(row study.Row) error {
		if row.Finished || row.PulseOnly {
			return errors.New(path + " has no raw red and infrared light, so it gives no R")
		}
		ratio := math.NaN()
		if row.SpO2.Quality == contracts.Good && row.Ratio > 0 {
			ratio = row.Ratio
		}
		c.ratios, c.simulated = append(c.ratios, ratio), c.simulated || row.Simulated
		return ctx.Err()
	})
	return c, err
}

// Why a reference is not paired.
const (
	unstable     = "unstable plateau"
	poorSignal   = "unstable plateau: too little good signal in the 30 s before"
	outsideTime  = "its time is outside the recording"
	tooSoonAfter = "within 10 s of the last pair, so it would share its R"
)

// plateau returns R at a second if it has been steady until then, or else why not.
func (c *ratioSeries) plateau(second int) (ratio float64, why string) {
	if second < 0 || second > len(c.ratios) {
		return 0, outsideTime
	}
	var medians [3]float64
	for i := range medians {
		end := min(max(second+1-i*windowSeconds, 0), len(c.ratios))
		good := slices.DeleteFunc(slices.Clone(c.ratios[max(end-windowSeconds, 0):end]), math.IsNaN)
		if len(good) < windowSeconds/2 {
			return 0, poorSignal
		}
		slices.Sort(good)
		medians[i] = (good[len(good)/2] + good[(len(good)-1)/2]) / 2
	}
	if !steady(slices.Min(medians[:]), slices.Max(medians[:])) {
		return 0, unstable
	}
	return medians[0], ""
}

func steady(a, b float64) bool { return math.Abs(a-b) <= steadyRatio*max(1, a) }
