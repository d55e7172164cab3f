package recorder

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"plethora/contracts"
)

// report sums up a stay. Times are in seconds. Its figures count good values
// only, rounded as they were shown.
type report struct {
	Patient   contracts.Patient `json:"patient,omitzero"`
	Beds      []bedVisit        `json:"beds"`
	From      contracts.Time    `json:"from"`
	To        contracts.Time    `json:"to"`
	Simulated bool              `json:"simulated"`
	// Good, Questionable and Unmonitored add up to Total. Standby is a part of Unmonitored.
	Total        int64 `json:"total_s"`
	Good         int64 `json:"good_s"`
	Questionable int64 `json:"questionable_s"`
	Unmonitored  int64 `json:"unmonitored_s"`
	Standby      int64 `json:"standby_s"`

	SpO2    spo2Report         `json:"spo2"`
	Alarms  []alarmCount       `json:"alarms"`
	Limits  []limits           `json:"limits"`
	Devices []contracts.Device `json:"devices"`

	// others has the quantities that follow SpO2.
	others [len(contracts.Quantities) - 1]rangeReport
}

// rangeOf returns the report on the quantity at a place in the table.
func (p *report) rangeOf(place int) *rangeReport {
	if place == 0 {
		return &p.SpO2.rangeReport
	}
	return &p.others[place-1]
}

// MarshalJSON puts each quantity under its name.
func (p *report) MarshalJSON() ([]byte, error) {
	type fields report
	text, err := json.Marshal((*fields)(p))
	if err != nil {
		return nil, err
	}
	for i, q := range contracts.Quantities[1:] {
		other, err := json.Marshal(p.others[i])
		if err != nil {
			return nil, err
		}
		text = fmt.Appendf(text[:len(text)-1], ",%q:%s}", q.Name, other)
	}
	return text, nil
}

type bedVisit struct {
	Unit  string         `json:"unit"`
	Bed   string         `json:"bed"`
	Since contracts.Time `json:"since"`
}

// rangeReport is one parameter against the alarm limits in force at each second.
type rangeReport struct {
	Good    int64  `json:"good_s"`
	Min     number `json:"min"`
	Mean    number `json:"mean"`
	Max     number `json:"max"`
	Below   int64  `json:"below_range_s"`
	InRange int64  `json:"in_range_s"`
	Above   int64  `json:"above_range_s"`
	// The values in doubt are no part of the figures above.
	Questionable    int64  `json:"questionable_s"`
	QuestionableMin number `json:"questionable_min"`

	values, doubtful summary
}

type spo2Report struct {
	rangeReport
	Below90 int64 `json:"below_90_s"`
	Below85 int64 `json:"below_85_s"`
	Below80 int64 `json:"below_80_s"`
	// QuestionableBelow90 is not a part of Below90.
	QuestionableBelow90 int64           `json:"questionable_below_90_s"`
	Desaturations       []desaturations `json:"desaturations"`
	Definition          string          `json:"desaturation_definition"`

	baseline baseline
}

type alarmCount struct {
	Condition     contracts.Condition `json:"condition"`
	Text          string              `json:"text"`
	Priority      contracts.Priority  `json:"priority"`
	Physiological bool                `json:"physiological"`
	Count         int                 `json:"count"`
	Seconds       int64               `json:"total_s"`
}

func (r *Record) report(ctx context.Context, sel selection) (*report, error) {
	events, err := r.events(ctx, sel)
	if err != nil {
		return nil, err
	}
	sel = sel.ofStay(events)
	if sel.from >= sel.to {
		return nil, refuse(contracts.NotFound, "the stay has no part between these times")
	}
	p := &report{Patient: patientOf(sel.stays), From: sel.from, To: sel.to, Simulated: simulated(sel.stays)}
	if p.Devices, err = r.devices(ctx, sel); err != nil {
		return nil, err
	}
	for _, s := range sel.stays {
		p.Beds = append(p.Beds, bedVisit{s.Unit, s.Bed, s.Since})
	}
	p.Limits = slices.DeleteFunc(inForce(limitsOf(events), sel.from), func(l limits) bool { return l.From >= sel.to })
	p.Alarms = countAlarms(episodes(events), sel)
	p.SpO2.Desaturations, p.SpO2.Definition = []desaturations{{Drop: 3}, {Drop: 4}}, desaturationDefinition

	standbys, limits := standbysOf(events), p.Limits
	for _, s := range standbys {
		p.Standby += overlap(s.from, s.to, sel)
	}
	err = r.eachSecond(ctx, sel, func(at contracts.Time, v *contracts.Vitals) {
		for len(standbys) > 0 && standbys[0].to <= at {
			standbys = standbys[1:]
		}
		if len(standbys) > 0 && standbys[0].holds(at) {
			return // nothing was shown, and no alarm could sound
		}
		var settings *contracts.Settings
		limits = inForce(limits, at)
		if len(limits) > 0 {
			settings = &limits[0].Settings
		}
		p.add(at, v, settings)
	})
	p.finish(overlap(sel.from, sel.to, sel))
	return p, err
}

func (p *report) add(at contracts.Time, v *contracts.Vitals, s *contracts.Settings) {
	primary := v.SpO2
	if v.PulseOnly {
		primary = v.Pulse
	}
	p.Good += count(primary.Quality == contracts.Good)
	p.Questionable += count(primary.Quality == contracts.Questionable)
	for i, q := range contracts.Quantities {
		m, r := q.Of(v), p.rangeOf(i)
		if m.Quality == contracts.Questionable {
			r.doubtful.add(math.Round(m.Value))
		}
		if m.Quality != contracts.Good {
			continue
		}
		r.values.add(math.Round(m.Value))
		if s != nil {
			low, high := q.Limits(s)
			r.place(math.Round(m.Value), low, high)
		}
	}
	spo2, o := math.Round(v.SpO2.Value), &p.SpO2
	o.QuestionableBelow90 += count(v.SpO2.Quality == contracts.Questionable && spo2 < 90)
	if v.SpO2.Quality != contracts.Good {
		return
	}
	o.Below90, o.Below85, o.Below80 = o.Below90+count(spo2 < 90), o.Below85+count(spo2 < 85), o.Below80+count(spo2 < 80)
	level := o.baseline.advance(at, spo2)
	for i := range o.Desaturations {
		o.Desaturations[i].add(at, spo2, level)
	}
}

func (p *report) finish(seconds int64) {
	// A clock that was set back gives more seconds than it shows.
	p.Total = max(seconds, p.Good+p.Questionable+p.Standby)
	p.Unmonitored = p.Total - p.Good - p.Questionable
	for i := range contracts.Quantities {
		r := p.rangeOf(i)
		r.Good = r.values.n
		r.Min, r.Mean, r.Max = r.values.figures()
		r.Questionable = r.doubtful.n
		r.QuestionableMin, _, _ = r.doubtful.figures()
	}
	for i := range p.SpO2.Desaturations {
		p.SpO2.Desaturations[i].finish(p.SpO2.Good)
	}
}

func (r *rangeReport) place(v float64, low, high int) {
	switch {
	case v < float64(low):
		r.Below++
	case high > 0 && v > float64(high):
		r.Above++
	default:
		r.InRange++
	}
}

func count(yes bool) int64 {
	if yes {
		return 1
	}
	return 0
}

// overlap returns how many seconds from one time to another a selection holds.
func overlap(from, to contracts.Time, sel selection) int64 {
	return int64(max(0, min(to, sel.to)-max(from, sel.from)).Sub(0).Round(time.Second) / time.Second)
}

func standbysOf(events []contracts.Event) (all []selection) {
	for i := range events {
		open := len(all) > 0 && all[len(all)-1].to == allTime
		switch e := &events[i]; e.Type {
		case contracts.StandbyStarted:
			if !open {
				all = append(all, selection{from: e.At, to: allTime})
			}
		case contracts.StandbyEnded, contracts.Admitted, contracts.TransferredIn:
			if open {
				all[len(all)-1].to = e.At
			}
		}
	}
	return all
}

func countAlarms(alarms []*episode, sel selection) []alarmCount {
	counts := []alarmCount{}
	for _, a := range alarms {
		if !a.during(sel.from, sel.to) || a.Condition == contracts.AlarmTest {
			continue
		}
		i := slices.IndexFunc(counts, func(c alarmCount) bool { return c.Condition == a.Condition && c.Priority == a.Priority })
		if i < 0 {
			i, counts = len(counts), append(counts, alarmCount{Condition: a.Condition, Text: a.Text, Priority: a.Priority, Physiological: a.Condition.Physiological()})
		}
		counts[i].Count++
		for _, cause := range a.causes() {
			counts[i].Seconds += overlap(cause.from, cause.to, sel)
		}
	}
	slices.SortStableFunc(counts, func(a, b alarmCount) int {
		return cmp.Or(cmp.Compare(count(b.Physiological), count(a.Physiological)), cmp.Compare(b.Priority.Rank(), a.Priority.Rank()))
	})
	return counts
}
