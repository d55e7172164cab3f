package estimation

const (
	// tonePatience is how many seconds the tone goes on without a convincing rhythm.
	tonePatience = 3
	// The slope is smoothed over a twelfth of a period, and its drift over two periods.
	toneSmoothing, toneDrift = 1.0 / 12, 2
	// weakestTone is the share of the usual steepness at which a rise sounds.
	weakestTone = 0.35
)

// tone recognises beats as they come, for the pulse tone. It trusts the size and
// period that the last examination found, and is silent without one.
type tone struct {
	period, steepness float64
	patience          int // seconds for which to go on without a convincing rhythm

	smooth, mean float64
	since        float64 // samples since the last beat
	fired        bool    // in this rise
}

func (t *tone) follow(r *rhythm) {
	t.patience = max(0, t.patience-1)
	if r.score >= convincing {
		t.period, t.steepness, t.patience = r.period, r.steepness, tonePatience
	}
}

// step takes a slope, and reports whether a beat is rising.
func (t *tone) step(slope float64) bool {
	t.since++
	if t.patience == 0 {
		t.smooth, t.mean, t.fired = slope, 0, true
		return false
	}
	t.smooth += min(1, 1/(toneSmoothing*t.period)) * (slope - t.smooth)
	t.mean += (slope - t.mean) / (toneDrift * t.period)
	rise := t.smooth - t.mean
	t.fired = t.fired && rise > 0
	if t.fired || t.since < refractory || rise < t.steepness*max(weakestTone, shadow(t.since/t.period)) {
		return false
	}
	t.since, t.fired = 0, true
	return true
}
