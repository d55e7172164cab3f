package calibration

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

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
	// steadyDrift is how fast R may rise or fall steadily, in a second: about a point of SpO2 a minute.
	steadyDrift = 0.045 / 60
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
	if !steady(slices.Min(medians[:]), slices.Max(medians[:])) || c.drifts(second) {
		return 0, unstable
	}
	return medians[0], ""
}

// drifts says whether R moves one way through the windows before a second, and by
// more than its scatter could make it seem to.
func (c *ratioSeries) drifts(second int) bool {
	const span = 3 * windowSeconds
	var times, ratios []float64
	for at := max(second+1-span, 0); at <= min(second, len(c.ratios)-1); at++ {
		if !math.IsNaN(c.ratios[at]) {
			times, ratios = append(times, float64(at)), append(ratios, c.ratios[at])
		}
	}
	_, slope := stat.LinearRegression(times, ratios, nil, false)
	const clearTrend = 0.7 // the line explains half of the variance
	return math.Abs(slope) > steadyDrift && math.Abs(stat.Correlation(times, ratios, nil)) > clearTrend
}

func steady(a, b float64) bool { return math.Abs(a-b) <= steadyRatio*max(1, a) }
