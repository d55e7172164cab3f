package station

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

// arrivalsFor is how long after its end an ambulance's stay can be taken over.
const arrivalsFor = 24 * time.Hour

// arrival is an ambulance's patient whom a ward may take over.
type arrival struct {
	Bed      string             `json:"bed"`
	Stay     string             `json:"stay"`
	Patient  contracts.Patient  `json:"patient,omitzero"`
	Settings contracts.Settings `json:"settings,omitzero"`
	Since    contracts.Time     `json:"since,omitempty"`
	// Until is when they were last heard of, unless they are aboard and in coverage.
	Until contracts.Time `json:"until,omitempty"`

	// status is the last that was heard of the bed, if that had this stay.
	status contracts.Status
}

// recordedStay is what the station reads of an answer about a bed's stays.
type recordedStay struct {
	arrival
	HandedOver contracts.Time `json:"handed_over"`
}

func (s *Station) listArrivals(c *call) error {
	arrivals, err := s.arrivals(c.Context(), c.unit)
	if err != nil {
		return err
	}
	return c.reply(arrivals)
}

// arrivals lists, for each of an ambulance's beds, whom it was last heard to hold and then
// its recent stays in the record, but nobody who has been taken over.
func (s *Station) arrivals(ctx context.Context, u *unit) ([]arrival, error) {
	u.mu.Lock()
	beds := make([]bed, len(u.beds))
	for i, b := range u.beds {
		beds[i] = *b
	}
	u.mu.Unlock()
	if !u.remote.Load() {
		return nil, invalid("%s is not an ambulance; transfer its patients from their beds", u.name)
	}
	all := []arrival{}
	for _, b := range beds {
		recorded, held := s.recordedStays(ctx, u.name, b.name), b.status
		taken := slices.ContainsFunc(recorded, func(r recordedStay) bool { return held.Owns(r.Stay) && r.HandedOver != 0 })
		if b.known && !b.free() && !taken {
			a := arrival{Bed: b.name, Stay: held.Stay, Patient: held.Patient, Settings: held.Settings, Since: held.Admitted, status: held}
			if b.lost(s.now()) {
				a.Until = contracts.TimeOf(u.started.Add(b.heardAt))
				a.status.Alarms, a.status.Oxygen = nil, nil // which may be long over
			}
			all = append(all, a)
		}
		for _, r := range recorded {
			if r.HandedOver == 0 && (!b.known || !held.Owns(r.Stay)) && time.Since(r.Until.Time()) < arrivalsFor {
				r.status = contracts.Status{Bed: b.name, Stay: r.Stay, Patient: r.Patient}
				all = append(all, r.arrival)
			}
		}
	}
	return all, nil
}

// recordedStays returns none if the record is out of reach, which must not keep a patient out of a bed.
func (s *Station) recordedStays(ctx context.Context, unit, bed string) []recordedStay {
	ctx, cancel := context.WithTimeout(ctx, timing.PieceWait)
	defer cancel()
	var text bytes.Buffer
	var answer struct{ Stays []recordedStay }
	err := s.options.Bus.Query(ctx, unit, contracts.Query{Topic: contracts.TopicStays, Bed: bed}, &text)
	if err != nil || json.Unmarshal(text.Bytes(), &answer) != nil {
		return nil
	}
	return answer.Stays
}

// origin returns the station's own knowledge of the arrival that a take-over names.
// Nothing else that the request says of it counts.
func (s *Station) origin(c *call, named *contracts.KnownBed) (*contracts.KnownBed, error) {
	if named == nil {
		return nil, invalid(`give "from", with the ambulance's unit, bed and stay`)
	}
	if c.unit.remote.Load() {
		return nil, invalid("%s is an ambulance; take the patient over into a ward's bed", c.unit.name)
	}
	u, err := s.unitFor(c.user, named.Unit)
	if err != nil {
		return nil, err
	}
	arrivals, err := s.arrivals(c.Context(), u)
	if err != nil {
		return nil, err
	}
	for _, a := range arrivals {
		if a.Bed == named.Bed && a.Stay == named.Stay {
			return &contracts.KnownBed{Unit: u.name, Status: a.status}, nil
		}
	}
	return nil, &contracts.Refusal{Code: contracts.Conflict, Why: u.name + " has no such patient; somebody may have taken them over already"}
}
