package estimation

import "math"

// tapping is a rhythm that was seen beside the pulse. For as long as it goes on
// it is not the pulse, even if that stops.
type tapping struct {
	period, ratio float64
	patience      int // seconds
}

// continues takes a second's plain beats and their ratio, and reports whether they are the tapping.
func (t *tapping) continues(plain *rhythm, ratio float64) bool {
	if t.patience > 0 && similar(plain.period, t.period) && math.Abs(ratio-t.ratio) < 0.15 {
		t.note(plain, ratio)
		return true
	}
	t.patience = max(0, t.patience-1)
	return false
}

func (t *tapping) note(plain *rhythm, ratio float64) { *t = tapping{plain.period, ratio, 5} }
