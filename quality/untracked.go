package quality

import "plethora/contracts"

// ratioLeap, in R, is more than a saturation moves from one estimate to the next: 4 points.
const ratioLeap = 0.15

// untracked guards against an estimation that does not hold its beats against the
// pulse that came before, as the first release's does not. It is met during an upgrade.
type untracked struct {
	ratio   float32
	suspect bool
}

// doubts reports whether beats that were found may be an artefact's: from the first
// motion or leap of such an estimation, there is no telling.
func (u *untracked) doubts(e *contracts.Evidence, rateLeapt bool) bool {
	if e.Tracked {
		*u = untracked{}
		return false
	}
	leapt := u.ratio > 0 && e.Ratio > 0 && abs(e.Ratio-u.ratio) > ratioLeap+2*e.RatioError
	u.suspect = u.suspect || leapt || rateLeapt || e.Moving
	if e.Ratio > 0 {
		u.ratio = e.Ratio
	}
	mayBeSteps := e.IR == 0 && e.Overtones < clearOvertones
	return u.suspect || mayBeSteps || e.Score < cleanScore
}
