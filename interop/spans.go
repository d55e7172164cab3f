package interop

import (
	"cmp"
	"slices"

	"plethora/contracts"
)

const maxSpans = 64

// span is the time from From up to, but without, To.
type span struct {
	From contracts.Time `json:"from"`
	To   contracts.Time `json:"to"`
}

// spans are in order, and do not touch.
type spans []span

func (all spans) has(t contracts.Time) bool {
	for _, s := range slices.Backward(all) {
		if t >= s.From {
			return t < s.To
		}
	}
	return false
}

// add covers s too. Past maxSpans the oldest is forgotten, which can repeat a
// report but not lose one.
func (all *spans) add(s span) {
	sorted := append(*all, s)
	slices.SortFunc(sorted, func(a, b span) int { return cmp.Compare(a.From, b.From) })
	merged := sorted[:1]
	for _, next := range sorted[1:] {
		if last := &merged[len(merged)-1]; next.From <= last.To {
			last.To = max(last.To, next.To)
		} else {
			merged = append(merged, next)
		}
	}
	if len(merged) > maxSpans {
		oldest := 0
		if merged[0].To > s.From { // never the one just added
			oldest = 1
		}
		merged = slices.Delete(merged, oldest, oldest+1)
	}
	*all = merged
}

// cutAt uncovers all from t on.
func (all *spans) cutAt(t contracts.Time) {
	*all = slices.DeleteFunc(*all, func(s span) bool { return s.From >= t })
	for i := range *all {
		(*all)[i].To = min((*all)[i].To, t)
	}
}
