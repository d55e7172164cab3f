package adt

import (
	"fmt"
	"slices"
	"strings"

	"plethora/contracts"
)

// Location is a place as the hospital names it.
type Location struct {
	Ward     string `json:"ward,omitempty"`
	Room     string `json:"room,omitempty"`
	Bed      string `json:"bed,omitempty"`
	Facility string `json:"facility,omitempty"`
	// FacilityID is the facility's universal id, such as an OID.
	FacilityID string `json:"facility_id,omitempty"`
}

func (l Location) String() string {
	return strings.Join(strings.Fields(l.Ward+" "+l.Room+" "+l.Bed), " ")
}

// key is the same for locations that differ only in capitals or facility.
func (l Location) key() Location {
	return Location{Ward: strings.ToUpper(l.Ward), Room: strings.ToUpper(l.Room), Bed: strings.ToUpper(l.Bed)}
}

// Beds is the table from the hospital's locations to our beds.
type Beds struct {
	facility []string
	exact    map[Location]contracts.Place
	rooms    map[Location][]contracts.Place
	wards    map[string]bool
}

// NewBeds returns an empty table. If a facility is named, no location of another is ours.
func NewBeds(facility string) *Beds {
	return &Beds{authorityNames(facility), map[Location]contracts.Place{}, map[Location][]contracts.Place{}, map[string]bool{}}
}

// Add enters a bed, unless another has its location.
func (t *Beds) Add(l Location, bed contracts.Place) error {
	key := l.key()
	if other, taken := t.exact[key]; taken {
		return fmt.Errorf("bed %q of %s and bed %q of %s are both at %s; give each a location of its own", other.Bed, other.Unit, bed.Bed, bed.Unit, l)
	}
	t.exact[key], t.wards[key.Ward] = bed, true
	if key.Room != "" {
		key.Bed = ""
		t.rooms[key] = append(t.rooms[key], bed)
	}
	return nil
}

// find returns our bed at a location. A room stands for its bed if it has only one.
func (t *Beds) find(l Location) (bed contracts.Place, ours bool) {
	if !t.inFacility(l) {
		return bed, false
	}
	key := l.key()
	if room := t.rooms[key]; len(room) == 1 {
		return room[0], true
	}
	bed, ours = t.exact[key]
	return bed, ours
}

func (t *Beds) has(l Location) bool {
	_, ours := t.find(l)
	return ours
}

func (t *Beds) inFacility(l Location) bool {
	unnamed := l.Facility == "" && l.FacilityID == ""
	return unnamed || len(t.facility) == 0 || slices.Contains(t.facility, l.Facility) || slices.Contains(t.facility, l.FacilityID)
}

// lacks says whether a location is a bed in one of our wards, but not in the table.
func (t *Beds) lacks(l Location) bool {
	return l.Bed != "" && t.inFacility(l) && t.wards[l.key().Ward] && !t.has(l)
}
