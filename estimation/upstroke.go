package estimation

// Blood mostly rises faster than it falls, which gives its slope a skew above 0. All are tuned.
const (
	// A patient has a clear upstroke from a mean skew of clearSkew over skewSeconds.
	// Some have none, and the skew of theirs is about backwardSkew.
	clearSkew, skewSeconds = 0.2, 60
	backwardSkew           = -0.1
	// From hurriedRate, in 1/min, a heart may leave no more time for the fall than for the rise.
	hurriedRate = 140
)

// backward reports whether the beats fall faster than they rise, with time to do otherwise.
func (r *rhythm) backward() bool { return r.skew < backwardSkew && r.pulse < hurriedRate }

// upstroke tells an artefact from the pulse where their ratios are too close to do so.
type upstroke struct {
	skew    float64 // the patient's mean
	seconds int
	// lost means that the patient had a clear upstroke, and that the beats have
	// shown none since they ran backwards or were an artefact's.
	lost bool
}

// learn takes clean beats alone, as what is left of motion skews the others.
func (u *upstroke) learn(pulse *rhythm) {
	if pulse.score < certain {
		return
	}
	u.seconds = min(u.seconds+1, skewSeconds)
	u.skew += (pulse.skew - u.skew) / float64(u.seconds)
}

func (u *upstroke) watch(beats *rhythm, artefact bool) {
	u.lost = u.skew > clearSkew && beats.skew < leastSkew && (u.lost || artefact || beats.backward())
}
