package quality_test

import (
	"testing"

	"plethora/contracts"
)

func TestFinishedNumbersAreJudgedAndNeverRecomputed(t *testing.T) {
	type vitals = contracts.Vitals
	sure := func(value float64) contracts.Measure { return contracts.Measure{Value: value, Quality: contracts.Good} }
	doubtful := func(value float64) contracts.Measure {
		return contracts.Measure{Value: value, Quality: contracts.Questionable}
	}
	slow := vitals{SpO2: contracts.Measure{Value: 95, Quality: contracts.Good, Age: 3}, SpO2Only: true}
	const impossible = "the oximeter's number is impossible or too old"
	for name, c := range map[string]struct {
		in, want vitals
		reason   contracts.Reason
	}{
		"good":      {in: vitals{SpO2: sure(61), Pulse: sure(280), Perfusion: 1.5}, want: vitals{SpO2: sure(61), Pulse: sure(280), Perfusion: 1.5}},
		"slow":      {in: slow, want: slow},
		"no reason": {in: vitals{SpO2: doubtful(90), Pulse: sure(60)}, want: vitals{SpO2: doubtful(90), Pulse: sure(60), Reason: contracts.ReasonPoorSignal}},
		"SpO2 of 14": {in: vitals{SpO2: sure(14), Pulse: sure(60)},
			want: vitals{Pulse: sure(60), Reason: contracts.ReasonPoorSignal, Detail: impossible}},
		"pulse of 511": {in: vitals{SpO2: sure(97), Pulse: sure(511)},
			want: vitals{SpO2: sure(97), Reason: contracts.ReasonPoorSignal, Detail: impossible}},
		"stale": {in: vitals{SpO2: contracts.Measure{Value: 95, Quality: contracts.Good, Age: 31}, SpO2Only: true},
			want: vitals{SpO2Only: true, Reason: contracts.ReasonPoorSignal, Detail: impossible}},
		"numbers without a finger": {in: vitals{SpO2: sure(97), Pulse: sure(60), Reason: contracts.ReasonProbeOff},
			want: vitals{SpO2: doubtful(97), Pulse: doubtful(60), Reason: contracts.ReasonProbeOff}},
		"the frame's reason": {in: vitals{SpO2: sure(97), Pulse: sure(60)}, reason: contracts.ReasonMotion,
			want: vitals{SpO2: doubtful(97), Pulse: doubtful(60), Reason: contracts.ReasonMotion}},
	} {
		c.in.Second, c.want.Second = 7, 7
		frame := contracts.Frame{Stamp: contracts.Stamp{Bed: "bed", Index: 7, Count: 1, Rate: 1}, Finished: true, Reported: []vitals{c.in}, Reason: c.reason}
		if got := run(t, []contracts.Frame{frame}).vitals; len(got) != 1 || got[0] != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
		if frame.Reported[0] != c.in {
			t.Errorf("%s: the frame was changed", name)
		}
	}
}

func TestSourceWithoutSamplesStillGivesItsReason(t *testing.T) {
	frame := contracts.Frame{Stamp: contracts.Stamp{Bed: "bed", Index: 4, Count: 1, Rate: 1}, Finished: true, Reason: contracts.ReasonSourceFault, Detail: "unplugged"}
	want := contracts.Vitals{Second: 5, Reason: contracts.ReasonSourceFault, Detail: "unplugged"}
	if got := run(t, []contracts.Frame{frame}).vitals; len(got) != 1 || got[0] != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestFinishedPlethIsShownWithBeatsButGivesNoNumbers(t *testing.T) {
	r := run(t, stamped(plethOf(simulate(t, config{}, 20), -1), 0, 20, func(f *contracts.Frame) { f.Finished = true }))
	if len(r.vitals) != 0 || len(r.wave) != 20*contracts.WaveRate || len(r.beats) < 17 || len(r.beats) > 24 {
		t.Errorf("got %d vitals, %d samples and %d beats", len(r.vitals), len(r.wave), len(r.beats))
	}
}
