package estimation

import "cmp"

// What marks a runner's steps in a pleth.
const (
	// Runners take slowestSteps to fastestSteps a minute. The rest is tuned.
	slowestSteps, fastestSteps = 140, 200
	// Steps have under stepOvertones, and more than runningFactor times the calmest activity.
	stepOvertones, runningFactor = 0.11, 3
	// calmestCreep is the share by which that is forgotten in a second: it doubles in ten minutes.
	calmestCreep = 0.0012
	// A rhythm that has had overtones for shapedSeconds is a pulse, even once it has become a sine.
	shapedSeconds = 3
)

// gait tells steps from a pulse in a processed pleth. Both can be a sine, and there
// is no second wavelength, so only the rhythm's past can tell.
type gait struct {
	calmest float64
	period  float64
	shaped  int // seconds in which the rhythm of that period had overtones
}

// mayBeSteps takes a second's rhythm, the activity and the tracked period.
func (g *gait) mayBeSteps(r *rhythm, activity, period float64) bool {
	if activity > 0 {
		g.calmest = min(activity, cmp.Or(g.calmest*(1+calmestCreep), activity))
	}
	if !similar(period, g.period) {
		g.shaped = 0
	}
	g.period = period
	continues := similar(r.period, period)
	if continues && r.score >= convincing && r.overtones >= clearOvertones {
		g.shaped++
	}
	return r.pulse > slowestSteps && r.pulse < fastestSteps && r.overtones < stepOvertones && r.score < certain &&
		activity > runningFactor*g.calmest && (!continues || g.shaped < shapedSeconds)
}
