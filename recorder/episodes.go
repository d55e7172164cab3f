package recorder

import (
	"cmp"
	"context"
	"slices"
	"time"

	"plethora/contracts"
	"plethora/internal/episodes"
)

// episodes returns those that reach into a selection, each whole and with its worst value.
func (r *Record) episodes(ctx context.Context, sel selection) ([]*episodes.Episode, error) {
	found, events, err := r.loggedEpisodes(ctx, sel)
	if err != nil {
		return nil, err
	}
	measured := selection{sel.stays, allTime, -allTime}
	for _, e := range found {
		if e.Condition.Quantity() != nil {
			measured.from, measured.to = min(measured.from, e.Start.Add(-episodes.LeadIn)), max(measured.to, cmp.Or(e.End, allTime))
		}
	}
	if measured.from >= measured.to {
		return found, nil
	}
	var finder episodes.Finder
	takeEvents := func(before contracts.Time) {
		for ; len(events) > 0 && events[0].At < before; events = events[1:] {
			finder.Event(&events[0])
		}
	}
	err = r.eachSecond(ctx, measured, func(at contracts.Time, v *contracts.Vitals) {
		takeEvents(at)
		finder.Second(at, v)
	})
	takeEvents(allTime)
	return within(finder.Episodes, sel), err
}

// loggedEpisodes returns the episodes as the events alone tell them, and those events.
func (r *Record) loggedEpisodes(ctx context.Context, sel selection) ([]*episodes.Episode, []contracts.Event, error) {
	const margin = 10 * time.Minute
	// The alarms that make up an episode may lie outside the selection.
	around := selection{sel.stays, sel.from.Add(-margin), sel.to.Add(margin)}
	events, err := r.events(ctx, around)
	if err != nil {
		return nil, nil, err
	}
	found := within(episodes.Of(events), sel)
	if slices.ContainsFunc(found, func(e *episodes.Episode) bool {
		return e.Start < sel.from.Add(-margin/2) || e.End > sel.to.Add(margin/2)
	}) {
		events, err = r.events(ctx, between(sel.stays, 0, 0))
		if err != nil {
			return nil, nil, err
		}
		found = within(episodes.Of(events), sel)
	}
	return found, events, nil
}

func within(all []*episodes.Episode, sel selection) []*episodes.Episode {
	return slices.DeleteFunc(all, func(e *episodes.Episode) bool { return !e.During(sel.from, sel.to) })
}

// alarmCount sums up the episodes of one condition and priority.
type alarmCount struct {
	Condition     contracts.Condition `json:"condition"`
	Text          string              `json:"text"`
	Priority      contracts.Priority  `json:"priority"`
	Physiological bool                `json:"physiological"`
	Count         int                 `json:"count"`
	Seconds       int64               `json:"total_s"`
}

func countAlarms(all []*episodes.Episode, sel selection) []alarmCount {
	counts := []alarmCount{}
	for _, e := range all {
		if e.Notice {
			continue
		}
		i := slices.IndexFunc(counts, func(c alarmCount) bool { return c.Condition == e.Condition && c.Priority == e.Priority })
		if i < 0 {
			i, counts = len(counts), append(counts, alarmCount{Condition: e.Condition, Text: e.Text, Priority: e.Priority, Physiological: e.Physiological})
		}
		counts[i].Count++
		counts[i].Seconds += overlap(e.Start, cmp.Or(e.End, allTime), sel)
	}
	slices.SortStableFunc(counts, func(a, b alarmCount) int {
		return cmp.Or(cmp.Compare(count(b.Physiological), count(a.Physiological)), cmp.Compare(b.Priority.Rank(), a.Priority.Rank()))
	})
	return counts
}
