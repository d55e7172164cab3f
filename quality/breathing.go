package quality

import (
	"cmp"
	"math"

	"plethora/contracts"
)

// Breathing rates, in 1/min.
const (
	// A rate beyond the range by less than the share rangeSlack, which is within
	// the method's error, is shown as the range's end.
	rangeSlack = 0.05
	// Below vascularWaves a rate cannot be told from the blood vessels' own waves,
	// which go on when breathing stops. Up to nearVascularWaves they may still mislead.
	vascularWaves, nearVascularWaves = 8, 14
	// largestStep is the most that the same breathing changes between two findings.
	largestStep = 2
	// harmonicSlack is how far from a whole multiple of a rate its harmonic may lie.
	harmonicSlack = 0.25
)

// What the evidence must show; see [contracts.Breathing].
const (
	// A rate is followed while it is barely clear. It is first shown when it is very
	// clear; or deep, and faster than vascular waves; or fairly clear and lasting.
	barelyClear, fairlyClear, veryClear = 0.2, 0.5, 0.8
	deepEnough                          = 0.025
	// Another property must then support it, and none have a faster rate of its own
	// with mostRival of that support.
	leastSupport, mostRival = 0.25, 0.6
	// A slow rate, which is only ever questionable, need not be quite very clear.
	slowClear = 0.75
	// The last breaths must be this deep, lest they be noise after the very last.
	leastLately = 0.5
)

// Times, in seconds.
const (
	// A peak that chance made has seldom stood for lasting.
	lasting = 20
	// A slow rate must have stood for confirmSlow.
	confirmSlow = 14
	// For slowRemembered after a slow rate, twice and three times that rate are its harmonics.
	slowRemembered = 60
	// A finding stands for findingLasts, by when the next is due.
	findingLasts = 2
)

// breathing gives the verdict on the breathing rate. It holds no value over,
// because that would be a normal rate for a patient who has just stopped breathing.
type breathing struct {
	latest contracts.Breathing
	// since is the second from which the findings have agreed, if following is set.
	following bool
	since     int64
	// convinced means that one of them was clear enough to show.
	convinced bool
	// slow is the last confirmed finding of a slow rate.
	slow contracts.Breathing
}

// judge gives each second its breathing rate, from the findings up to that second.
func (b *breathing) judge(in *contracts.Estimate, seconds []contracts.Vitals) {
	if !in.Respiration {
		return
	}
	findings := in.Breathing
	for i := range seconds {
		v := &seconds[i]
		for ; len(findings) > 0 && findings[0].Second <= v.Second; findings = findings[1:] {
			b.take(&findings[0])
		}
		v.Respiration, v.RespirationReason = b.verdict(in, v)
	}
	for i := range findings {
		b.take(&findings[i])
	}
}

func (b *breathing) take(f *contracts.Breathing) {
	continues := b.following && f.Second-b.latest.Second <= findingLasts && math.Abs(float64(f.Rate-b.latest.Rate)) <= largestStep
	if !continues {
		b.since, b.convinced = f.Second, false
	}
	b.latest, b.following = *f, f.Rate > 0 && f.Clarity > barelyClear && !b.isHarmonic(f)
	b.convinced = b.following && (b.convinced || b.convinces())
	if b.convinced && f.Rate < vascularWaves && f.Second-b.since >= confirmSlow {
		b.slow = *f
	}
}

// convinces reports whether the latest finding is enough to show its rate.
func (b *breathing) convinces() bool {
	f := &b.latest
	agreed := f.Support >= leastSupport && f.Rival <= mostRival*f.Support
	deep := f.Depth > deepEnough && f.Rate > nearVascularWaves
	lasted := f.Clarity > fairlyClear && f.Second-b.since >= lasting && f.Rate > vascularWaves
	slow := f.Clarity > slowClear && f.Rate < vascularWaves
	return agreed && f.Lately > leastLately && (f.Clarity > veryClear || slow || deep || lasted)
}

// isHarmonic reports whether a finding may be the last slow rate still, with its own
// peak hidden by a vascular wave.
func (b *breathing) isHarmonic(f *contracts.Breathing) bool {
	if b.slow.Rate == 0 || f.Second-b.slow.Second > slowRemembered {
		return false
	}
	multiple := float64(f.Rate / b.slow.Rate)
	return math.Abs(multiple-2) < harmonicSlack || math.Abs(multiple-3) < harmonicSlack
}

func (b *breathing) verdict(in *contracts.Estimate, v *contracts.Vitals) (contracts.Measure, contracts.Reason) {
	var none contracts.Measure
	f, rate := &b.latest, float64(b.latest.Rate)
	switch age := v.Second - f.Second; {
	case in.Finished && f.Second == 0:
		return none, contracts.ReasonNoWaveform
	case v.Pulse.Quality != contracts.Good || v.Reason == contracts.ReasonMotion:
		b.following, b.convinced = false, false
		return none, cmp.Or(v.Reason, contracts.ReasonPoorSignal)
	case age < 0 || age > findingLasts:
		return none, contracts.ReasonSearching
	case !b.convinced:
		return none, cmp.Or(f.Reason, contracts.ReasonBreathingUnclear)
	case rate < contracts.SlowestBreathing*(1-rangeSlack) || rate > contracts.FastestBreathing*(1+rangeSlack):
		return none, contracts.ReasonOutOfRange
	case rate < vascularWaves && f.Second-b.since < confirmSlow:
		return none, contracts.ReasonBreathingUnclear
	}
	shown := round(min(max(rate, contracts.SlowestBreathing), contracts.FastestBreathing), 10)
	if shown < vascularWaves {
		return contracts.Measure{Value: shown, Quality: contracts.Questionable}, contracts.ReasonSlowWaves
	}
	return contracts.Measure{Value: shown, Quality: contracts.Good}, ""
}
