package figures

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"plethora/contracts"
)

func at(second int) contracts.Time { return contracts.Time(0).Add(time.Duration(second) * time.Second) }

func good(spo2 float64) *contracts.Vitals {
	return &contracts.Vitals{SpO2: contracts.Measure{Value: spo2, Quality: contracts.Good}}
}

func TestTargetsThresholdsAndMoments(t *testing.T) {
	tally, second := NewTally(0), 0
	hold := func(spo2 float64, seconds int, care Care) {
		for range seconds {
			tally.Add(at(second), good(spo2), care)
			second++
		}
	}
	onAir := Care{Target: contracts.Target{Low: 88, High: 92}, Oxygen: contracts.Oxygen{Device: "air"}}
	onOxygen := Care{Target: onAir.Target, Oxygen: contracts.Oxygen{Device: "nasal_cannula", Flow: 2}}
	hold(95, 1, Care{})
	hold(93, 2, onAir)
	hold(88, 4, onAir)
	hold(80, 8, onAir)
	hold(89, 16, onOxygen)
	hold(92, 32, onOxygen)
	hold(97, 64, onOxygen)
	o := tally.Figures(at(second)).SpO2
	if o.Target != (InTarget{Below: 8, In: 52, Above: 66, AboveOnOxygen: 64}) || o.Below90 != 28 || o.AtOrBelow88 != 12 || o.Below80 != 0 {
		t.Errorf("got %+v", o)
	}
	if want := []Band{{0, 80, 8}, {81, 84, 0}, {85, 89, 20}, {90, 94, 34}, {95, 100, 65}}; !slices.Equal(o.Bands, want) {
		t.Errorf("the bands are %v", o.Bands)
	}
	if got, want := [4]Moment{o.First, o.Lowest, o.Highest, o.Latest}, [4]Moment{{95, 0}, {80, at(7)}, {97, at(63)}, {97, at(126)}}; got != want {
		t.Errorf("first, lowest, highest and latest are %v", got)
	}
}

func TestGapsHaveTheReasonThatHeldLongest(t *testing.T) {
	tally := NewTally(0)
	for second := 40; second < 400; second++ {
		switch {
		case second >= 100 && second < 150:
			tally.Add(at(second), &contracts.Vitals{Reason: contracts.ReasonProbeOff}, Care{})
		case second >= 150 && second < 160, second >= 200 && second < 229: // the latter is too short
			tally.Add(at(second), &contracts.Vitals{Reason: contracts.ReasonSearching}, Care{})
		default:
			tally.Add(at(second), good(97), Care{})
		}
	}
	want := []Gap{{0, at(40), noData}, {at(100), at(160), contracts.ReasonProbeOff}, {at(400), at(500), noData}}
	for range 2 { // asking changes nothing
		if f := tally.Figures(at(500)); !slices.Equal(f.Gaps, want) || f.GapCount != 3 {
			t.Errorf("got %d: %v", f.GapCount, f.Gaps)
		}
	}
}

func TestAnyPeriodAddsUp(t *testing.T) {
	for seed := range uint64(10) {
		random, tally, second := rand.New(rand.NewPCG(seed, 0)), NewTally(0), 0
		for range 5000 {
			v := good(60 + 40*random.Float64())
			v.SpO2.Quality = contracts.Quality(random.IntN(3))
			tally.Add(at(second), v, Care{Target: contracts.Target{Low: 90, High: 95}})
			second += 1 + random.IntN(11)/10*random.IntN(500)
		}
		f := tally.Figures(at(second))
		var binned, banded int64
		for _, bin := range f.SpO2.Histogram {
			binned += bin.Seconds
		}
		for _, band := range f.SpO2.Bands {
			banded += band.Seconds
		}
		if in := f.SpO2.Target; binned != f.Good || banded != f.Good || in.Below+in.In+in.Above != f.Good || in.Below != f.SpO2.Below90 || f.Total != int64(second) {
			t.Errorf("seed %d: %+v", seed, f)
		}
		if len(f.Gaps) != mostGaps || f.GapCount <= mostGaps || slices.ContainsFunc(f.Gaps, func(g Gap) bool { return g.To.Sub(g.From) < 2*time.Minute }) {
			t.Errorf("seed %d: of %d gaps, these are not the longest: %v", seed, f.GapCount, f.Gaps)
		}
	}
}

func TestAValueThatAlarmsIsNotReportedAsWithinItsLimit(t *testing.T) {
	tally := NewTally(0)
	tally.Add(0, good(89.7), Care{Settings: &contracts.Settings{SpO2Low: 90, SpO2High: 100}})
	// T90 is not to depend on the limits.
	if o := tally.Figures(at(1)).SpO2; o.Below != 1 || o.Min != 89 || o.Latest.Value != 89 || o.Below90 != 0 {
		t.Errorf("got %+v", o)
	}
}

func TestEveryDeepFallIsAlsoAShallowOne(t *testing.T) {
	tally, second := NewTally(0), 0
	// One fall of 3 points that twice reaches 5, and later a fall of its own.
	for _, part := range [][2]int{{97, 200}, {92, 15}, {94, 5}, {92, 15}, {97, 200}, {92, 15}, {97, 5}} {
		for range part[1] {
			tally.Add(at(second), good(float64(part[0])), Care{})
			second++
		}
	}
	if falls := tally.Figures(at(second)).SpO2.Desaturations; falls[0].Count != 2 || falls[1].Count != 2 {
		t.Errorf("%d falls of 3 points and %d of 4, want 2 and 2", falls[0].Count, falls[1].Count)
	}
}
