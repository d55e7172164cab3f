package recorder

import (
	"context"
	"slices"
	"time"

	"plethora/contracts"
	"plethora/internal/episodes"
	"plethora/internal/figures"
)

const reasonStandby contracts.Reason = "standby"

// report sums up a stay.
type report struct {
	Patient   contracts.Patient `json:"patient,omitzero"`
	Beds      []bedVisit        `json:"beds"`
	From      contracts.Time    `json:"from"`
	To        contracts.Time    `json:"to"`
	Simulated bool              `json:"simulated"`
	figures.Figures
	// Standby is the seconds of it, which are a part of those unmonitored.
	Standby int64 `json:"standby_s"`
	// Episodes lists the newest, without alarm tests. Alarms counts all but those and notices.
	Alarms   []alarmCount        `json:"alarms"`
	Episodes []*episodes.Episode `json:"episodes"`
	chart
	Devices []contracts.Device `json:"devices"`
}

// MarshalJSON puts each quantity under its name.
func (p *report) MarshalJSON() ([]byte, error) {
	type fields report
	return p.MarshalWith((*fields)(p))
}

type bedVisit struct {
	Unit  string         `json:"unit"`
	Bed   string         `json:"bed"`
	Since contracts.Time `json:"since"`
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
	p := &report{Patient: patientOf(sel.stays), From: sel.from, To: sel.to, Simulated: simulated(sel.stays), chart: chartOf(events, sel)}
	p.Devices, err = r.devices(ctx, sel)
	if err != nil {
		return nil, err
	}
	for _, s := range sel.stays {
		p.Beds = append(p.Beds, bedVisit{s.Unit, s.Bed, s.Since})
	}
	all, err := r.episodes(ctx, sel)
	if err != nil {
		return nil, err
	}
	all = slices.DeleteFunc(all, func(e *episodes.Episode) bool { return e.Condition == contracts.AlarmTest })
	p.Alarms, p.Episodes = countAlarms(all, sel), newest(all)
	p.Figures, err = r.figures(ctx, sel, events)
	p.Standby = min(standbyIn(standbysOf(events), sel), p.Unmonitored)
	return p, err
}

// figures sums up a selection, given its events.
func (r *Record) figures(ctx context.Context, sel selection, events []contracts.Event) (figures.Figures, error) {
	tally, charted, standbys := figures.NewTally(sel.from), chartOf(events, sel), standbysOf(events)
	coming := standbys
	err := r.eachSecond(ctx, sel, func(at contracts.Time, v *contracts.Vitals) {
		for len(coming) > 0 && coming[0].to <= at {
			coming = coming[1:]
		}
		if len(coming) == 0 || !coming[0].holds(at) { // in standby nothing was shown, and no alarm could sound
			tally.Add(at, v, charted.careAt(at))
		}
	})
	f := tally.Figures(sel.to)
	for i, gap := range f.Gaps {
		if 2*standbyIn(standbys, selection{from: gap.From, to: gap.To}) > overlap(gap.From, gap.To, sel) {
			f.Gaps[i].Reason = reasonStandby
		}
	}
	return f, err
}

func standbyIn(standbys []selection, sel selection) (seconds int64) {
	for _, s := range standbys {
		seconds += overlap(s.from, s.to, sel)
	}
	return seconds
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
