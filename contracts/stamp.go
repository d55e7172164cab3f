package contracts

import (
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// MaxRate is the highest sample rate, in Hz, that a stamp may declare.
const MaxRate = 4000

const (
	maxNameBytes = 128
	maxIndex     = 1 << 48
)

// Stamp identifies a stretch of one bed's signal and holds all that the stages
// need to know about the bed. Every stage copies it unchanged, so a stage's
// output depends on its input stream alone and can be rebuilt by replay.
type Stamp struct {
	Bed string `json:"bed"`
	// Epoch names one run of the source: it is the time of sample 0.
	Epoch Time `json:"epoch"`
	// Index is the first sample's number within the epoch. A jump is a gap.
	Index int64 `json:"index"`
	// Count is the number of samples spanned, at least 1.
	Count int64 `json:"count"`
	// Rate is in samples a second. It is constant within an epoch.
	Rate float64 `json:"rate"`
	// Captured is when the last sample was taken.
	Captured Time `json:"captured"`
	// Stay names the patient's stay; only a bed's first may have no id.
	Stay string `json:"stay,omitempty"`
	// Joins names a stay of earlier samples that has turned out to be this patient's: one
	// that was opened in doubt, or that acquisition made up. It is repeated for some seconds.
	Joins string `json:"joins,omitempty"`
	// Averaging is the bed's averaging time in seconds; 0 means the default.
	Averaging int `json:"averaging,omitempty"`
	// Respiration means that the breathing rate is to be measured.
	Respiration bool `json:"respiration,omitempty"`
	// Probe names the probe profile; empty means the generic one.
	Probe     string `json:"probe,omitempty"`
	Simulated bool   `json:"simulated,omitempty"`
	// Device is present when it changes and every few seconds.
	Device *Device `json:"device,omitempty"`
}

// BedName returns Bed, to code that is generic over stamped items.
func (s *Stamp) BedName() string { return s.Bed }

// Elapsed is the signal's own time, since the epoch, at the stretch's end.
func (s *Stamp) Elapsed() time.Duration {
	return time.Duration(float64(s.Index+s.Count) / s.Rate * float64(time.Second))
}

func (s *Stamp) validate() error {
	switch {
	case s.Index < 0 || s.Index > maxIndex:
		return fmt.Errorf("sample index %d is out of range", s.Index)
	case s.Count < 1 || s.Count > maxSamples:
		return fmt.Errorf("spans %d samples; 1 to %d are allowed", s.Count, maxSamples)
	case !(s.Rate >= 1 && s.Rate <= MaxRate):
		return fmt.Errorf("sample rate %g Hz is outside 1 to %d", s.Rate, MaxRate)
	case s.Averaging < 0 || s.Averaging > 16:
		return fmt.Errorf("averaging of %d s is above 16 s or negative", s.Averaging)
	}
	return CheckName(s.Bed)
}

// CheckName says why name cannot name a unit or a bed, if it cannot.
func CheckName(name string) error {
	switch {
	case name == "":
		return fmt.Errorf("the name is empty; give one of 1 to %d bytes", maxNameBytes)
	case len(name) > maxNameBytes:
		return fmt.Errorf("the name has %d bytes; shorten it to %d", len(name), maxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return fmt.Errorf("the name %q holds a control character or invalid UTF-8; remove it", name)
	}
	return nil
}

// Order says how an item relates to those that a [Cursor] has seen.
type Order int

// The orders.
const (
	Next    Order = iota // follows without a break
	Gap                  // follows after missing samples
	Restart              // first item, or a new epoch, rate or patient: forget the past
	Repeat               // seen already: drop it
)

// itemsToReturn is how many new items in a row bring back the epoch before the
// present one. A source that goes on sending is live, and what displaced it was a straggler.
const itemsToReturn = 3

// Cursor follows one bed's items, which are delivered at least once.
// The zero value is ready to use.
type Cursor struct {
	started              bool
	epoch, previousEpoch Time
	next, previousNext   int64
	// returning counts the previous epoch's new items since the present one's last.
	returning int
	rate      float64
	stay      string
}

// Advance classifies s and, unless it is a repeat, moves past it.
func (c *Cursor) Advance(s *Stamp) Order {
	// Epochs are never compared by size: a source's clock may be set back.
	if c.started && s.Epoch != c.epoch && s.Epoch == c.previousEpoch {
		if s.Index >= c.previousNext {
			c.previousNext = s.Index + s.Count
			c.returning++
		}
		if c.returning < itemsToReturn {
			return Repeat
		}
	}
	order := Next
	switch {
	case !c.started:
		c.started, c.previousEpoch, order = true, s.Epoch, Restart
	case s.Epoch != c.epoch:
		c.previousEpoch, c.previousNext, order = c.epoch, c.next, Restart
	case s.Index < c.next:
		return Repeat
	case !samePatient(s.Stay, s.Joins, c.stay) || s.Rate != c.rate:
		order = Restart
	case s.Index > c.next:
		order = Gap
	}
	c.epoch, c.next, c.rate, c.stay, c.returning = s.Epoch, s.Index+s.Count, s.Rate, s.Stay, 0
	return order
}
