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
	Left        bool              `json:"left"`
	Report      json.RawMessage   `json:"report,omitempty"`
	Trend       json.RawMessage   `json:"trend,omitempty"`
	Error       string            `json:"error,omitempty"`

	empty bool
	read  reportExtract
}

// reportExtract is the part of a report that the station reads, mainly to put patients in order.
type reportExtract struct {
	Patient      contracts.Patient `json:"patient"`
	From         contracts.Time    `json:"from"`
	To           contracts.Time    `json:"to"`
	Good         int64             `json:"good_s"`
	Questionable int64             `json:"questionable_s"`
	Unmonitored  int64             `json:"unmonitored_s"`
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
func (r *reportExtract) worstAlarm() (rank int) {
	for _, a := range r.Alarms {
		if a.Physiological {
			rank = max(rank, a.Priority.Rank())
		}
	}
	return rank
}

// gravity is greater for a worse patient. One of whom nothing is known never passes for a well one.
func (r *reportExtract) gravity() []int64 {
	rank := r.worstAlarm()
	if r.Good == 0 {
		rank += contracts.High.Rank() + 1
	}
	return []int64{int64(rank), max(r.SpO2.Target.Below, r.SpO2.BelowLimit), r.Unmonitored}
}

func (s *Station) handover(c *call) error {
	var period contracts.Query
	if err := readShift(c, &period); err != nil {
		return err
	}
	if period.To.Add(-longestHandover) > period.From {
		return invalid("a handover covers at most %.0f hours; a bed's report covers more", longestHandover.Hours())
	}
	beds, err := s.bedsToHandOver(c)
	if err != nil {
		return err
	}
	period.Points = trendPointsInUnit
	if len(beds) == 1 {
		period.Points = trendPointsAlone
	}
	askEach(c.Context(), len(beds), handoverLimit, func(ctx context.Context, i int) { s.sumUp(ctx, c.unit, &beds[i], period) })

	view := handoverView{Unit: c.unit.name, From: period.From, To: period.To, Patients: []handoverPatient{}, Empty: []string{}}
	for _, p := range beds {
		if p.empty {
			view.Empty = append(view.Empty, p.Bed)
		} else {
			view.Patients = append(view.Patients, p)
		}
	}
	slices.SortStableFunc(view.Patients, func(a, b handoverPatient) int { return slices.Compare(b.read.gravity(), a.read.gravity()) })
	return c.reply(view)
}

// bedsToHandOver returns the unit's beds, or the one that the call names. For an earlier stay,
// such as that of a patient whom a ward has taken over, the record alone knows who it was.
func (s *Station) bedsToHandOver(c *call) ([]handoverPatient, error) {
	values := c.URL.Query()
	only, stay := values.Get("bed"), values.Get("stay")
	c.unit.mu.Lock()
	views := c.unit.bedViews(s.now(), false)
	c.unit.mu.Unlock()
	var beds []handoverPatient
	for i := range views {
		if b := &views[i]; only == "" || only == b.Bed {
			beds = append(beds, presentPatient(b))
		}
	}
	switch {
	case only != "" && len(beds) == 0:
		return nil, notFound("%s has no bed %.140q", c.unit.name, only)
	case !values.Has("stay"):
		return beds, nil
	case only == "" || len(stay) > 256:
		return nil, invalid("stay is the id of a stay, and goes with bed")
	case stay == beds[0].Stay:
		return beds, nil
	}
	return []handoverPatient{{Bed: only, Stay: stay, Left: true}}, nil
}

func presentPatient(b *bedView) handoverPatient {
	p := handoverPatient{Bed: b.Bed, Stay: b.Stay, Patient: b.Patient, Standby: b.Standby, Lost: b.Lost}
	p.Unconfirmed = slices.ContainsFunc(b.Alarms, func(a alarmView) bool { return a.Condition == contracts.PatientsUnconfirmed })
	p.empty = b.Patient == contracts.Patient{} && !b.Current && !p.Unconfirmed
	if b.Revision == 0 {
		p.Error, p.empty = "the station does not know who is in the bed", false
	}
	return p
}

// sumUp adds what the record has of a patient. A bed that seems empty is so only if the record agrees.
func (s *Station) sumUp(ctx context.Context, u *unit, p *handoverPatient, q contracts.Query) {
	if p.Error != "" {
		return
	}
	q.Topic, q.Bed, q.Stay = contracts.TopicReport, p.Bed, p.Stay
	err := s.askRecord(ctx, u, q, &p.Report)
	if err == nil {
		err = json.Unmarshal(p.Report, &p.read)
	}
	refusal, refused := errors.AsType[*contracts.Refusal](err)
	answered := err == nil || refused && refusal.Code == contracts.NotFound
	p.empty = p.empty && !p.Lost && answered && p.read.Good+p.read.Questionable == 0 && p.read.worstAlarm() == 0
	if p.Left {
		p.Patient = p.read.Patient
	}
	if err == nil && !p.empty {
		q.Topic = contracts.TopicTrend
		if q.Points == trendPointsAlone { // a short journey fills its sheet; a unit's trends share one clock
			q.From, q.To = p.read.From, p.read.To
		}
		err = s.askRecord(ctx, u, q, &p.Trend)
	}
	if err != nil {
		p.Report, p.read, p.Error = nil, reportExtract{}, err.Error()
	}
}
