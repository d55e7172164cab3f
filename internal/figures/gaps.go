package figures

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"plethora/contracts"
)

const (
	// shortestGap is how long the standard lets a value go without renewal.
	shortestGap = contracts.MaxNotCurrent * time.Second
	mostGaps    = 200

	noData contracts.Reason = "no_data"
)

// Gap is a time in which no value was shown, with the reason that held longest.
type Gap struct {
	From   contracts.Time   `json:"from"`
	To     contracts.Time   `json:"to"`
	Reason contracts.Reason `json:"reason"`
}

type gapFinder struct {
	// since is the end of the last second that had a value, and reasons counts the seconds after it.
	since   contracts.Time
	reasons map[contracts.Reason]int64
	found   []Gap
	count   int
}

func (g *gapFinder) add(at contracts.Time, shown bool, reason contracts.Reason) {
	if shown {
		g.close(at)
		g.since, g.reasons = at.Add(time.Second), nil
		return
	}
	if g.reasons == nil {
		g.reasons = map[contracts.Reason]int64{}
	}
	if reason != "" && reason != contracts.ReasonGap {
		g.reasons[reason]++
	}
}

func (g *gapFinder) close(end contracts.Time) {
	if end.Sub(g.since) < shortestGap {
		return
	}
	gap, longest := Gap{g.since, end, noData}, int64(end.Sub(g.since)/time.Second)
	for _, seconds := range g.reasons {
		longest -= seconds
	}
	for _, reason := range slices.Sorted(maps.Keys(g.reasons)) {
		if g.reasons[reason] > longest {
			gap.Reason, longest = reason, g.reasons[reason]
		}
	}
	g.found, g.count = append(g.found, gap), g.count+1
	if len(g.found) > mostGaps {
		shortest := slices.Index(g.found, slices.MinFunc(g.found, func(a, b Gap) int { return cmp.Compare(a.To-a.From, b.To-b.From) }))
		g.found = slices.Delete(g.found, shortest, shortest+1)
	}
}
