package recording

import (
	"errors"
	"fmt"
	"math"

	"plethora/contracts"
)

// Limits that keep a wrong time or header from making endless output.
const (
	slowestWave    = 10.0      // Hz
	slowestNumbers = 1.0 / 600 // Hz
	mostMissing    = 7 * day
	day            = 24 * 3600.0
)

// instant is the shortest time that counts, in seconds: less is rounding.
const instant = 1e-4

var errTooSlow = errors.New("too slow to show a pulse")

// sample is what a file holds for one moment.
type sample struct {
	// at is in seconds since the first sample.
	at float64
	// values are those of the track's roles, NaN where there is none.
	values [3]float64
	// questionable marks the values that the file itself calls questionable.
	questionable [3]bool
}

// track is a series of samples in order of time.
type track struct {
	roles []role
	rate  float64
	read  func(*sample) error
	// end is when the last sample read ends, and missing is the length of the gaps.
	end, missing float64
}

func (t *track) next(s *sample) error {
	if err := t.read(s); err != nil {
		return err
	}
	if gap := s.at - t.end; !(gap < 1) {
		t.missing += gap
		if !(t.missing <= mostMissing) {
			return fmt.Errorf("at %.0f s the time jumps ahead by %.4g hours, and gaps may add up to 7 days at most; correct the time, or split the file there",
				t.end, gap/3600)
		}
	}
	t.end = s.at + 1/t.rate
	return nil
}

// checkRate says why a rate cannot be that of a source of this kind.
func checkRate(k kind, rate float64) error {
	switch {
	case !(rate <= contracts.MaxRate):
		return fmt.Errorf("has %.6g samples a second, and %d is the most that can be read", rate, contracts.MaxRate)
	case k != numbersKind && rate < slowestWave:
		return fmt.Errorf("has %.4g samples a second, %w", rate, errTooSlow)
	case rate < slowestNumbers:
		return fmt.Errorf("has a value only every %.6g s, and 600 s is the longest that can be read", 1/rate)
	}
	return nil
}

// agrees says whether a rate that the user gave is the file's own.
func agrees(given, own float64) bool { return math.Abs(given-own) <= 0.02*own }
