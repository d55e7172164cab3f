package patientsearch

import (
	"cmp"
	"math"
	"slices"

	"plethora/contracts"
)

// maxFound is the most stays that one search lists.
const maxFound = 50

// Result is what a search of one record, or of several, found.
type Result struct {
	Patients []Found `json:"patients"`
	// Truncated means that more match than are listed.
	Truncated bool `json:"truncated"`
}

// Found is a stay that a search found, at the last bed that it had.
type Found struct {
	Unit    string            `json:"unit"`
	Bed     string            `json:"bed"`
	Stay    string            `json:"stay"`
	Patient contracts.Patient `json:"patient"`
	Present bool              `json:"present"`
	Since   contracts.Time    `json:"since,omitempty"`
	// Until is when the last thing was recorded of a stay that is not present.
	Until     contracts.Time `json:"until,omitempty"`
	Simulated bool           `json:"simulated"`
	// Record is the same for the parts of a stay that transfers and joins link.
	Record string `json:"record,omitempty"`
	// HandedOver is when a ward took this stay over from an ambulance.
	HandedOver contracts.Time `json:"handed_over,omitempty"`
}

type place struct{ unit, bed, stay string }

func (f *Found) place() place { return place{f.Unit, f.Bed, f.Stay} }

// Merge makes one entry of each stay's parts, and returns the first few: the closest
// matches, among those the present, and then the latest.
func (s Search) Merge(parts []Found) Result {
	// An ambulance out of coverage was last heard with a patient whom a ward may have by now.
	taken := map[place]bool{}
	for _, part := range parts {
		if part.HandedOver != 0 {
			taken[part.place()] = true
		}
	}
	parts = slices.DeleteFunc(parts, func(part Found) bool { return part.Present && taken[part.place()] })
	slices.SortStableFunc(parts, func(a, b Found) int { return cmp.Compare(b.lastSeen(), a.lastSeen()) })
	byPlace, byRecord := map[place]int{}, map[string]int{}
	stays := []Found{}
	for _, part := range parts {
		at := part.place()
		i, listed := byPlace[at]
		if !listed {
			i, listed = byRecord[part.Record]
		}
		if !listed {
			i, stays = len(stays), append(stays, part)
		}
		byPlace[at] = i
		if part.Record != "" {
			byRecord[part.Record] = i
		}
		stays[i].Since = min(cmp.Or(stays[i].Since, part.Since), cmp.Or(part.Since, stays[i].Since))
	}
	var closest, others []Found
	for _, stay := range stays {
		if s.isWhole(&stay.Patient) {
			closest = append(closest, stay)
		} else {
			others = append(others, stay)
		}
	}
	stays = append(append(stays[:0], closest...), others...)
	return Result{stays[:min(len(stays), maxFound)], len(stays) > maxFound}
}

func (f *Found) lastSeen() contracts.Time {
	if f.Present {
		return math.MaxInt64
	}
	return f.Until
}
