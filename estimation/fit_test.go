package estimation

import (
	"encoding/csv"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"plethora/acquisition"
	"plethora/acquisition/recording"
	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/filtering"
	"plethora/internal/testenv"
)

// example is a train of beats, and whether it has the true rate.
type example struct {
	features features
	right    bool
	weight   float64
}

// collect takes the trains of every scale at each second for which truth gives
// a rate. A rate of 0 means that there is no pulse.
func collect(t *testing.T, source acquisition.Reader, seconds int64, truth func(second int64) (float64, bool)) (all []example) {
	t.Helper()
	defer source.Close()
	filter, e := filtering.New(), New()
	var wave contracts.Wave
	var estimate contracts.Estimate
	for {
		frame, err := source.Next()
		if errors.Is(err, io.EOF) || int64(frame.Elapsed().Seconds()) > seconds {
			return all
		} else if err != nil {
			t.Fatal(err)
		}
		if !filter.Step(&frame, &wave) || !e.Step(&wave, &estimate) || len(estimate.Seconds) == 0 || e.n < shortestLen {
			continue
		}
		pulse, known := truth(estimate.Seconds[0].Second)
		if !known {
			continue
		}
		e.trim()
		var buffer [historyLen]float64
		slope := e.mix(&buffer, 1, 0)
		for _, scale := range scales {
			// As in the search, a second look is taken at the period that the first found.
			r := findRhythm(slope, scale, 0, evidenceLen)
			if r.period > 0 && !similar(r.period, scale) {
				r = findRhythm(slope, r.period, 0, evidenceLen)
			}
			off := math.Abs(r.pulse - pulse)
			// A rate between the two tolerances is the pulse's, but miscounted: it teaches nothing.
			if r.score > 0 && (off < 0.08*pulse || off > 0.15*pulse) {
				all = append(all, example{features: r.features, right: off < 0.08*pulse})
			}
		}
	}
}

func referenceRates(t *testing.T, path string) func(int64) (float64, bool) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	rates := map[int64]float64{}
	for _, row := range rows[1:] {
		second, _ := strconv.ParseInt(row[0], 10, 64)
		if rate, err := strconv.ParseFloat(row[1], 64); err == nil {
			rates[second] = rate
		}
	}
	return func(second int64) (float64, bool) { rate, ok := rates[second]; return rate, ok }
}

// heldOut names the recordings of patients 23, 36 and 49: every third of the nine
// in icu from whom shapes and the bench sets were made. Of all other recordings,
// every third of a set by name is held out. None of them may be used for tuning.
var (
	heldOut = strings.Fields(`icu23 icu36 icu49 shape03 shape04 shape11 shape13 shape14 shape15
		motion00 motion01 motion05 motion07 motion08 motion11 motion18 motion21
		near01 near08 near09 near10 near11 near12 near14 near16 still01 still05 still06 still07 still11 weak02 weak03 weak06`)
	sourcePatients = strings.Fields("icu10 icu18 icu23 icu29 icu31 icu36 icu46 icu47 icu49")
)

// tuningPart returns the paths, without their endings, of a set's recordings that are not held out.
func tuningPart(t *testing.T, set string) (stems []string) {
	t.Helper()
	references, err := filepath.Glob(filepath.Join(testenv.Shared(t, "data/scored/"+set), "*.ref.csv"))
	if err != nil {
		t.Fatal(err)
	}
	others := 0
	for _, reference := range references {
		stem := strings.TrimSuffix(reference, ".ref.csv")
		name := filepath.Base(stem)
		held := slices.Contains(heldOut, name)
		if set != "shapes" && !strings.HasPrefix(set, "bench-") && !slices.Contains(sourcePatients, name) {
			others++
			held = others%3 == 0
		}
		if !held {
			stems = append(stems, stem)
		}
	}
	return stems
}

func recorded(t *testing.T, set string) (all []example) {
	t.Helper()
	for _, stem := range tuningPart(t, set) {
		path := stem + ".hea"
		if _, err := os.Stat(path); err != nil {
			path = stem + ".csv"
		}
		reader, err := recording.Open(path, recording.Options{})
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, collect(t, reader, math.MaxInt64, referenceRates(t, stem+".ref.csv"))...)
	}
	return all
}

// simulated covers what the recordings lack: the ends of the range, a strong
// dicrotic wave, noise, and the first seconds of a signal.
func simulated(t *testing.T, pulses []float64, changes []simulator.Change) (all []example) {
	t.Helper()
	for i, pulse := range pulses {
		for _, change := range changes {
			change.Pulse = &pulse
			patient, err := simulator.New(simulator.Config{Seed: uint64(i), Rate: 50, Change: change})
			if err != nil {
				t.Fatal(err)
			}
			all = append(all, collect(t, patient, 30, func(int64) (float64, bool) { return pulse, true })...)
		}
	}
	return all
}

// fit is logistic regression by Newton's method, with a slight ridge.
func fit(t *testing.T, examples []example) (w features) {
	t.Helper()
	const ridge = 1e-4
	for range 12 {
		var gradient features
		var curvature [featureCount * featureCount]float64
		for _, e := range examples {
			p := 1 / (1 + math.Exp(-dot(e.features[:], w[:])))
			surprise := -p
			if e.right {
				surprise++
			}
			for i, x := range e.features {
				gradient[i] += e.weight * surprise * x
				for j, y := range e.features {
					curvature[i*featureCount+j] += e.weight * p * (1 - p) * x * y
				}
			}
		}
		for i := range w {
			gradient[i] -= ridge * w[i]
			curvature[i*featureCount+i] += ridge
		}
		var step mat.VecDense
		if err := step.SolveVec(mat.NewDense(featureCount, featureCount, curvature[:]), mat.NewVecDense(featureCount, gradient[:])); err != nil {
			t.Fatal(err)
		}
		for i := range w {
			w[i] += step.AtVec(i)
		}
	}
	return w
}

// After a change to how beats are found or described, copy the weights that this prints.
func TestWeightsAreThoseOfTheFit(t *testing.T) {
	var examples []example
	add := func(weight float64, some []example) {
		for _, e := range some {
			e.weight = weight / float64(len(some))
			examples = append(examples, e)
		}
	}
	add(2, recorded(t, "arrhythmia"))
	for _, set := range []string{"icu", "shapes", "exercise"} {
		add(1, recorded(t, set))
	}
	for _, set := range []string{"theatre", "bench-still", "bench-weak", "no-pulse"} {
		add(0.5, recorded(t, set))
	}
	add(1, simulated(t, []float64{25, 30, 40, 55, 72, 100, 140, 200, 250, 290}, []simulator.Change{
		{}, {Dicrotic: new(0.7)}, {Noise: new(0.15)}, {Rhythm: simulator.Fibrillation}, {Rhythm: simulator.Ectopic},
	}))
	add(1, simulated(t, make([]float64, 20), []simulator.Change{{Motion: new(3.0)}, {Noise: new(0.1)}}))
	if w := fit(t, examples); !floats.EqualApprox(w[:], weights[:], 0.1) {
		t.Errorf("the fit gives %.2f, in the order of the features; score.go has %.2f", w, weights)
	}
}
