package estimation

const (
	// shortestCouple is the period, in samples, of two beats at 140/min, and
	// longestCouple that of two at 40/min. Bigeminy is looked for between them.
	shortestCouple = 0.85 * rate
	longestCouple  = 3 * rate
	// beforeUpstroke, 240 ms, holds the first half of the slowest upstroke.
	beforeUpstroke = 6

	// latestDicrotic, in samples, is how long after the upstroke a dicrotic wave
	// can come: ejection takes under 0.4 s however slow the heart. Where the rate
	// has just halved, the doubt starts at usualDicrotic.
	latestDicrotic = 0.42 * rate
	usualDicrotic  = 0.35 * rate
	// briefUpstroke is a share of the period. A wave that is slow in all its parts,
	// its dicrotic wave too, spends more than this on rising.
	// Where the rate has just halved, usualUpstroke is brief enough. Both are tuned.
	briefUpstroke, usualUpstroke = 0.105, 0.12
	// weakestEctopic is a share of the strong beat's steepness. It is tuned.
	weakestEctopic = 0.15
	// clearLikeness is how alike beats must be for their mean to show such detail.
	clearLikeness = 0.9
)

// coupled reports whether the mean beat holds a second rise that is too late and
// too steep for a dicrotic wave, so that the rhythm may be bigeminy.
func coupled(slope []float64, beats []rise, period, expected float64) bool {
	if period < shortestCouple || period > longestCouple {
		return false
	}
	var buffer [longestCouple]float64
	mean := buffer[:int(period)]
	meanBeat(mean, slope, beats)
	var all [longestCouple / 2]rise
	var first, second rise
	for _, r := range findRises(all[:0], mean, mean) {
		strongest := &second
		if r.at < 2*beforeUpstroke {
			strongest = &first
		}
		if r.steepest > strongest.steepest {
			*strongest = r
		}
	}
	latest, brief := latestDicrotic, briefUpstroke
	if similar(period, 2*expected) {
		latest, brief = usualDicrotic, usualUpstroke
	}
	return first.steepest > 0 && first.width < brief*period &&
		second.at-first.at > latest && second.steepest > weakestEctopic*first.steepest
}

// meanBeat sums into mean the slopes of the whole beats, less their drift.
func meanBeat(mean, slope []float64, beats []rise) {
	for _, b := range beats {
		from, part := int(b.at)-beforeUpstroke, b.at-float64(int(b.at))
		if from < 0 || from+len(mean) >= len(slope) {
			continue
		}
		for k := range mean {
			mean[k] += slope[from+k] + part*(slope[from+k+1]-slope[from+k])
		}
	}
	drift := average(mean)
	for k := range mean {
		mean[k] -= drift
	}
	mean[0] = 0 // so that an upstroke that is under way counts as a rise
}
