package episodes

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"plethora/contracts"
)

// LeadIn is how long before its alarm an episode's worst value may have come,
// which is more than any alarm's delay.
const LeadIn = 2 * time.Minute

// Worst is the value furthest beyond an episode's limit, to a tenth.
type Worst struct {
	Value float64        `json:"value"`
	Unit  string         `json:"unit"`
	At    contracts.Time `json:"at"`
	// High means that it is the highest value, not the lowest.
	High bool `json:"high,omitempty"`
	// Doubtful means that it was shown as questionable.
	Doubtful bool `json:"doubtful,omitempty"`
}

// String gives "lowest 76 %", or nothing for no value.
func (w Worst) String() string {
	if w == (Worst{}) {
		return ""
	}
	text := fmt.Sprintf("%s %g%s", map[bool]string{false: "lowest", true: "highest"}[w.High], w.Value, strings.Replace(w.Unit, "%", " %", 1))
	if w.Doubtful {
		text += " (questionable)"
	}
	return text
}

type second struct {
	at     contracts.Time
	values [len(contracts.Quantities)]contracts.Measure
}

// side returns the place of the quantity whose limit the episode is about, or -1, and which limit that is.
func (e *Episode) side() (place int, high bool) {
	q := e.Condition.Quantity()
	return slices.Index(contracts.Quantities[:], q), q != nil && e.Condition == q.High
}

// Second takes the next second's readings.
func (f *Finder) Second(at contracts.Time, v *contracts.Vitals) {
	now := second{at: at}
	for i, q := range contracts.Quantities {
		now.values[i] = *q.Of(v)
	}
	for len(f.recent) > 0 && at.Sub(f.recent[0].at).Abs() > LeadIn {
		f.recent = f.recent[1:]
	}
	f.recent = append(f.recent, now)
	for _, a := range f.standing {
		if a.present != nil {
			a.present.see(&now)
		}
	}
}

func (e *Episode) see(s *second) {
	if place, _ := e.side(); place >= 0 && s.values[place].Quality != contracts.None {
		e.consider(s.at, s.values[place].Value, s.values[place].Quality != contracts.Good)
	}
}

// lookBack gives a new episode the values that were beyond its limit while its delay ran.
func (f *Finder) lookBack(e *Episode) {
	place, high := e.side()
	if place < 0 || e.Limit == 0 {
		return
	}
	first := len(f.recent)
	for ; first > 0 && e.Start.Sub(f.recent[first-1].at) <= LeadIn; first-- {
		m := f.recent[first-1].values[place]
		if m.Quality != contracts.None && !worse(m.Value, e.Limit, high) {
			break
		}
	}
	for i := first; i < len(f.recent); i++ {
		e.see(&f.recent[i])
	}
}

// lastBeyond returns when an ended episode's value was last beyond a limit, which is no earlier than its end.
func (f *Finder) lastBeyond(e *Episode, limit float64) contracts.Time {
	last := e.End
	if place, high := e.side(); place >= 0 {
		for _, s := range f.recent {
			if m := s.values[place]; m.Quality != contracts.None && worse(m.Value, limit, high) {
				last = max(last, s.at.Add(time.Second))
			}
		}
	}
	return last
}

// consider takes a value for the worst, if it is. One in doubt counts, and says so: a
// patient's worst moment is often one of poor signal.
func (e *Episode) consider(at contracts.Time, value float64, doubtful bool) {
	place, high := e.side()
	value = math.Round(value*10) / 10
	confirms := value == e.Worst.Value && e.Worst.Doubtful && !doubtful
	if place >= 0 && (e.Worst == Worst{} || worse(value, e.Worst.Value, high) || confirms) {
		e.Worst = Worst{value, contracts.Quantities[place].Unit, at, high, doubtful}
	}
}

func worse(value, than float64, high bool) bool { return high && value > than || !high && value < than }
