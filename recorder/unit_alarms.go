package recorder

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"plethora/contracts"
	"plethora/internal/episodes"
	"plethora/internal/figures"
)

// longestAlarmHistory bounds the work of one answer.
const longestAlarmHistory = 31 * 24 * time.Hour

// alarmHistory is the alarms of a whole unit that pass a query's filters.
type alarmHistory struct {
	From      contracts.Time `json:"from"`
	To        contracts.Time `json:"to"`
	Simulated bool           `json:"simulated"`
	// Alarms are the newest, newest first. Total and the figures count them all.
	Alarms    []*unitAlarm `json:"alarms"`
	Total     int          `json:"total"`
	Truncated bool         `json:"truncated"`
	// Beds and Conditions begin with the noisiest.
	Beds       []*alarmLoad  `json:"beds"`
	Conditions []*alarmLoad  `json:"conditions"`
	Answers    []answerTimes `json:"answers"`
}

// unitAlarm is an episode, with whose it was.
type unitAlarm struct {
	*episodes.Episode
	Stay    string            `json:"stay"`
	Patient contracts.Patient `json:"patient,omitzero"`
	Cause   string            `json:"cause"`
}

// alarmLoad counts the alarms of one bed, or of one condition.
type alarmLoad struct {
	Bed       string              `json:"bed,omitempty"`
	Condition contracts.Condition `json:"condition,omitempty"`
	Text      string              `json:"text,omitempty"`
	Count     int                 `json:"count"`
	High      int64               `json:"high"`
	Medium    int64               `json:"medium"`
	Low       int64               `json:"low"`
	Seconds   int64               `json:"total_s"`
}

// answerTimes says how soon the alarms of one priority were answered. Those that nobody
// answered are no part of the times, so they are counted beside them.
type answerTimes struct {
	Priority contracts.Priority `json:"priority"`
	Count    int                `json:"count"`
	Answered int                `json:"answered"`
	Median   figures.Number     `json:"median_s"`
	P90      figures.Number     `json:"p90_s"`
	Longest  figures.Number     `json:"longest_s"`
	// LongestUnanswered is how long the longest of the others lasted, or has so far.
	LongestUnanswered figures.Number `json:"longest_unanswered_s"`
}

func (r *Record) alarmHistory(ctx context.Context, unit string, q contracts.Query) (*alarmHistory, error) {
	period := selection{from: q.From, to: q.To}
	if q.From < 0 || q.From >= q.To || q.To > min(lastMoment, q.From.Add(longestAlarmHistory)) {
		return nil, refuse(contracts.Invalid, "from must come before to, by at most %.0f days", longestAlarmHistory.Hours()/24)
	}
	stays, err := r.staysWithAlarms(ctx, unit, q)
	if err != nil {
		return nil, err
	}
	all := []*unitAlarm{}
	for _, stay := range stays {
		// An ambulance's alarms after a take-over are still the unit's, though no longer that patient's.
		left := cmp.Or(stay.HandedOver, allTime)
		stay.HandedOver = 0
		found, _, err := r.loggedEpisodes(ctx, selection{[]Stay{stay}, period.from, period.to})
		if err != nil {
			return nil, err
		}
		for _, e := range found {
			e.Bed = stay.Bed
			a := &unitAlarm{Episode: e, Stay: stay.ID, Cause: causeOf(e)}
			if e.Start < left {
				a.Patient = stay.Patient
			}
			if a.passes(&q) {
				all = append(all, a)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b *unitAlarm) int { return cmp.Compare(b.Start, a.Start) })
	return &alarmHistory{
		From: period.from, To: period.to, Simulated: simulated(stays),
		Alarms: all[:min(len(all), maxHistory)], Total: len(all), Truncated: len(all) > maxHistory,
		Beds:       noisiest(all, period, func(a *unitAlarm) alarmLoad { return alarmLoad{Bed: a.Bed} }),
		Conditions: noisiest(all, period, func(a *unitAlarm) alarmLoad { return alarmLoad{Condition: a.Condition, Text: a.Text} }),
		Answers:    []answerTimes{timesToAnswer(all, contracts.High, period), timesToAnswer(all, contracts.Medium, period), timesToAnswer(all, contracts.Low, period)},
	}, nil
}

// staysWithAlarms returns the unit's stays that had an alarm in a query's time, under
// their beds' present names. The one without a bed holds the unit's own alarms.
func (r *Record) staysWithAlarms(ctx context.Context, unit string, q contracts.Query) (stays []Stay, err error) {
	err = eachRow(ctx, r.db, func(row *sql.Rows) error {
		var s Stay
		var patient []byte
		if err := row.Scan(&s.row, &s.Bed, &s.ID, &patient, &s.Simulated, &s.HandedOver); err != nil {
			return err
		}
		err := json.Unmarshal(patient, &s.Patient)
		stays = append(stays, s)
		return err
	}, `SELECT id, coalesce(renamed_bed, bed), name, coalesce(patient, '{}'), simulated, coalesce(`+handedOver+`, 0) FROM stays s
		WHERE `+inUnit+` AND ?2 IN ('', coalesce(renamed_bed, bed))
		AND EXISTS (SELECT 1 FROM events e INDEXED BY events_by_stay WHERE e.stay = s.id AND e.until >= ?3 AND e.since < ?4 AND e.alarm NOT NULL)`,
		unit, q.Bed, q.From, q.To)
	return stays, err
}

func causeOf(a *episodes.Episode) string {
	switch {
	case a.Bed == "":
		return "unit"
	case a.Physiological:
		return "patient"
	default:
		return "equipment"
	}
}

// passes applies a query's filters. Alarm tests and silent notices count only when asked for.
func (a *unitAlarm) passes(q *contracts.Query) bool {
	return (q.Priority == "" || q.Priority == a.Priority) && (q.Cause == "" || q.Cause == a.Cause) &&
		(slices.Contains(a.Conditions, q.Condition) || q.Condition == "" && a.Condition != contracts.AlarmTest && !a.Notice)
}

// noisiest counts alarms in the groups that group names. Those that it leaves unnamed are left out.
func noisiest(alarms []*unitAlarm, period selection, group func(*unitAlarm) alarmLoad) []*alarmLoad {
	loads := map[string]*alarmLoad{}
	for _, a := range alarms {
		named := group(a)
		key := named.Bed + string(named.Condition)
		load := cmp.Or(loads[key], &named)
		loads[key] = load
		load.Count++
		load.High += count(a.Priority == contracts.High)
		load.Medium += count(a.Priority == contracts.Medium)
		load.Low += count(a.Priority == contracts.Low)
		load.Seconds += overlap(a.Start, cmp.Or(a.End, allTime), period)
	}
	delete(loads, "")
	all := slices.AppendSeq([]*alarmLoad{}, maps.Values(loads))
	slices.SortFunc(all, func(a, b *alarmLoad) int {
		return cmp.Or(b.Count-a.Count, cmp.Compare(b.Seconds, a.Seconds), cmp.Compare(a.Bed, b.Bed), cmp.Compare(a.Condition, b.Condition))
	})
	return all
}

func timesToAnswer(alarms []*unitAlarm, priority contracts.Priority, period selection) answerTimes {
	var answered, unanswered []float64
	for _, a := range alarms {
		switch {
		case a.Priority != priority:
		case a.Answered != 0:
			answered = append(answered, max(0, a.Answered.Sub(a.Start).Seconds()))
		default:
			unanswered = append(unanswered, cmp.Or(a.End, period.to).Sub(a.Start).Seconds())
		}
	}
	slices.Sort(answered)
	slices.Sort(unanswered)
	return answerTimes{
		Priority: priority, Count: len(answered) + len(unanswered), Answered: len(answered),
		Median: medianOf(answered), P90: nearestRank(answered, 90), Longest: nearestRank(answered, 100), LongestUnanswered: nearestRank(unanswered, 100),
	}
}

func medianOf(sorted []float64) figures.Number {
	if len(sorted) == 0 {
		return figures.Missing
	}
	return figures.Number((sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2)
}

// nearestRank returns the least value that a percentage of the values do not exceed.
func nearestRank(sorted []float64, percent int) figures.Number {
	if len(sorted) == 0 {
		return figures.Missing
	}
	return figures.Number(sorted[(percent*len(sorted)+99)/100-1])
}
