package station

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"plethora/contracts"
)

const (
	longestHandover = 24 * time.Hour
	// A trend has this many points among those of a unit, and on a sheet of its own.
	trendPointsInUnit, trendPointsAlone = 144, 720
)

// handoverView is a unit's present patients, worst first.
type handoverView struct {
	Unit     string            `json:"unit"`
	From     contracts.Time    `json:"from"`
	To       contracts.Time    `json:"to"`
	Patients []handoverPatient `json:"patients"`
	// Empty are the beds with no named patient and no value.
	Empty []string `json:"empty"`
}

// handoverPatient has the recorder's report and trend as it gave them, or why it gave none.
type handoverPatient struct {
	Bed         string            `json:"bed"`
	Stay        string            `json:"stay"`
	Patient     contracts.Patient `json:"patient,omitzero"`
	Standby     bool              `json:"standby"`
	Unconfirmed bool              `json:"unconfirmed"`
	Lost        bool              `json:"lost"`
	Report      json.RawMessage   `json:"report,omitempty"`
	Trend       json.RawMessage   `json:"trend,omitempty"`
	Error       string            `json:"error,omitempty"`

	empty   bool
	concern concern
}

// concern is the part of a report that the station reads, mainly to put patients in order.
type concern struct {
	From         contracts.Time `json:"from"`
	Good         int64          `json:"good_s"`
	Questionable int64          `json:"questionable_s"`
	Unmonitored  int64          `json:"unmonitored_s"`
	SpO2         struct {
		BelowLimit int64 `json:"below_range_s"`
		Target     struct {
			Below int64 `json:"below_s"`
		} `json:"target"`
	} `json:"spo2"`
	Alarms []struct {
		Priority      contracts.Priority `json:"priority"`
		Physiological bool               `json:"physiological"`
	} `json:"alarms"`
}

// worstAlarm is the rank of the highest priority among the patient's own alarms.
func (c *concern) worstAlarm() (rank int) {
	for _, a := range c.Alarms {
		if a.Physiological {
			rank = max(rank, a.Priority.Rank())
		}
	}
	return rank
}

// gravity is greater for a worse patient. One of whom nothing is known never passes for a well one.
func (c *concern) gravity() []int64 {
	rank := c.worstAlarm()
	if c.Good == 0 {
		rank += contracts.High.Rank() + 1
	}
	return []int64{int64(rank), max(c.SpO2.Target.Below, c.SpO2.BelowLimit), c.Unmonitored}
}

func (s *Station) handover(c *call) error {
	var period contracts.Query
	if err := readShift(c, &period); err != nil {
		return err
	}
	if period.To.Add(-longestHandover) > period.From {
		return invalid("a handover covers at most %.0f hours; a bed's report covers more", longestHandover.Hours())
	}
	c.unit.mu.Lock()
	beds := c.unit.bedViews(s.now(), false)
	c.unit.mu.Unlock()
	if only := c.URL.Query().Get("bed"); only != "" {
		beds = slices.DeleteFunc(beds, func(b bedView) bool { return b.Bed != only })
		if len(beds) == 0 {
			return notFound("%s has no bed %.140q", c.unit.name, only)
		}
	}
	period.Points = trendPointsInUnit
	if len(beds) == 1 {
		period.Points = trendPointsAlone
	}
	all := make([]handoverPatient, len(beds))
	askEach(c.Context(), len(beds), func(ctx context.Context, i int) { all[i] = s.handOver(ctx, c.unit, &beds[i], period) })

	view := handoverView{Unit: c.unit.name, From: period.From, To: period.To, Patients: []handoverPatient{}, Empty: []string{}}
	for _, p := range all {
		if p.empty {
			view.Empty = append(view.Empty, p.Bed)
		} else {
			view.Patients = append(view.Patients, p)
		}
	}
	slices.SortStableFunc(view.Patients, func(a, b handoverPatient) int { return slices.Compare(b.concern.gravity(), a.concern.gravity()) })
	return c.reply(view)
}

// handOver asks the record about a bed's present patient.
func (s *Station) handOver(ctx context.Context, u *unit, b *bedView, q contracts.Query) handoverPatient {
	p := handoverPatient{Bed: b.Bed, Stay: b.Stay, Patient: b.Patient, Standby: b.Standby, Lost: b.Lost}
	p.Unconfirmed = slices.ContainsFunc(b.Alarms, func(a alarmView) bool { return a.Condition == contracts.PatientsUnconfirmed })
	if b.Revision == 0 {
		p.Error = "the station does not know who is in the bed"
		return p
	}
	q.Topic, q.Bed, q.Stay = contracts.TopicReport, b.Bed, b.Stay
	err := s.askRecord(ctx, u, q, &p.Report)
	if err == nil {
		err = json.Unmarshal(p.Report, &p.concern)
	}
	refusal, refused := errors.AsType[*contracts.Refusal](err)
	answered := err == nil || refused && refusal.Code == contracts.NotFound
	mayBeEmpty := b.Patient == contracts.Patient{} && !b.Current && !p.Unconfirmed && !p.Lost
	p.empty = answered && mayBeEmpty && p.concern.Good+p.concern.Questionable == 0 && p.concern.worstAlarm() == 0
	if err == nil && !p.empty {
		q.Topic = contracts.TopicTrend
		if q.Points == trendPointsAlone { // a short journey fills its sheet; a unit's trends share one clock
			q.From = max(q.From, p.concern.From)
		}
		err = s.askRecord(ctx, u, q, &p.Trend)
	}
	if err != nil {
		p.Report, p.concern, p.Error = nil, concern{}, err.Error()
	}
	return p
}
