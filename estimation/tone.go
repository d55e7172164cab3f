package estimation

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
		t.period, t.steepness, t.patience = r.period, r.steepness, 3
	}
}

// step takes a slope, and reports whether a beat is rising.
func (t *tone) step(slope float64) bool {
	t.since++
	if t.patience == 0 {
		t.smooth, t.mean, t.fired = slope, 0, true
		return false
	}
	t.smooth += min(1, 12/t.period) * (slope - t.smooth)
	t.mean += 0.5 / t.period * (slope - t.mean)
	rise := t.smooth - t.mean
	t.fired = t.fired && rise > 0
	if t.fired || t.since < refractory || rise < t.steepness*max(0.35, shadow(t.since/t.period)) {
		return false
	}
	t.since, t.fired = 0, true
	return true
}
