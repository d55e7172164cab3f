package recording

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"plethora/internal/table"
)

const timeUnits = `s|secs?|seconds?|ms|msecs?|millis|milliseconds?|[uμ]s|[uμ]secs?|micros|microseconds?|ns|nanos|nanoseconds?|mins?|minutes?|hours?`

var (
	unitApart = regexp.MustCompile(`(?:^|[^\pL])(` + timeUnits + `)[^\pL]*$`)
	// unitJoined finds the unit in TimeMs, and a plural in Timestamps.
	unitJoined = regexp.MustCompile(`^(?:timestamp|time|elapsed|t)(?:in)?(` + timeUnits + `)$`)
)

// unitOf returns the seconds in the unit that a column's name states, or 0.
func unitOf(name string) float64 {
	part := unitApart.FindStringSubmatch(strings.ToLower(norm.NFKC.String(name)))
	if part == nil {
		part = unitJoined.FindStringSubmatch(table.Key(name))
		if part == nil || part[1] == "s" {
			return 0
		}
	}
	for _, u := range []struct {
		prefix  string
		seconds float64
	}{{"s", 1}, {"min", 60}, {"mic", 1e-6}, {"m", 1e-3}, {"n", 1e-9}, {"h", 3600}} {
		if strings.HasPrefix(part[1], u.prefix) {
			return u.seconds
		}
	}
	return 1e-6
}

// roughStep is the usual time from row to row, whatever the gaps and repeats.
func roughStep(head []row) float64 {
	changes := 1
	for i := 1; i < len(head); i++ {
		if head[i].stamp != head[i-1].stamp {
			changes++
		}
	}
	lag := min(len(head)-1, max(len(head)/8, 2*len(head)/changes-1, 1))
	if lag == 0 {
		return 0
	}
	steps := make([]float64, len(head)-lag)
	for i := range steps {
		steps[i] = (head[i+lag].stamp - head[i].stamp) / float64(lag)
	}
	slices.Sort(steps)
	return steps[len(steps)/2]
}

// findUnit returns the seconds in one unit of the stamps.
func (l *timeline) findUnit(k kind, step float64) (float64, error) {
	stamps, first := l.stamps, l.head[0].stamp
	near := func(unit float64) bool { return math.Abs(math.Log(step*unit*l.given)) < 0.5 }
	switch {
	case stamps.twoParts && !stamps.noSeconds && k == numbersKind && !near(1):
		if near(60) && step >= 0.5 {
			return 60, nil
		}
		if first > 1 {
			return 0, errors.New("may count hours and minutes, or minutes and seconds: say with --rate how many rows there are in a second")
		}
		return 1, nil
	case stamps.clock:
		return 1, nil
	case stamps.unit != 0:
		return stamps.unit, nil
	case step < 2e-4 && first < 80000, !l.hasWaves && step*day <= 1/slowestNumbers+1 && first > 20000 && first < 80000:
		return day, nil
	}
	// A count since 1970 shows its unit by its size. Micros since start-up may be as large as seconds.
	for _, unit := range []float64{1e-3, 1e-6, 1e-9} {
		if first*unit > 1e9 && first*unit < 4e9 {
			return unit, nil
		}
	}
	for _, unit := range []float64{1, 1e-3, 1e-6, 1e-9} {
		if near(unit) {
			return unit, nil
		}
	}
	wave := k != numbersKind || l.hasWaves && step > 1.01
	switch {
	case l.given != 0 && step == 1 && l.hasWaves:
		return 1 / l.given, nil // it counts rows
	case k != numbersKind && step == 1:
		return 0, fmt.Errorf("may count rows, milliseconds or seconds (%w): say with --rate how many rows there are in a second", errTooSlow)
	case step <= 0.2, !wave && step <= 60:
		return 1, nil
	case !wave && step < 250:
		return 0, errors.New("may count seconds or milliseconds: say with --rate how many rows there are in a second")
	case wave && step <= 200, !wave && step < 250e3:
		return 1e-3, nil
	case wave && step <= 200e3, !wave && step < 250e6:
		return 1e-6, nil
	default:
		return 1e-9, nil
	}
}

// tick is the unit of the relative time of Philips monitors and of IEEE 11073.
const tick = 1.0 / 8000

// checkUnit holds the unit of a counter against the clock beside it, if there is
// one that runs, and returns the unit to go by. A wave needs the counter even
// if it counts ticks, because the clock may have only whole seconds.
func (l *timeline) checkUnit(k kind, unit float64, unitErr error) (float64, error) {
	if l.clock == nil || l.clock.twoParts {
		return unit, unitErr
	}
	var first, last row
	elapsed := 0.0
	for i := 0; i < len(l.head) || elapsed < headSeconds && l.extend(); i++ {
		if r := l.head[i]; !math.IsNaN(r.clock) {
			if first.line == 0 {
				first = r
			}
			last, elapsed = r, math.Mod(r.clock-first.clock+day, day)
		}
	}
	counted := last.stamp - first.stamp
	// Whole seconds, and rows that are stamped in bursts, leave a second or so open.
	agrees := func(unit float64) bool { return math.Abs(counted*unit-elapsed) <= 1.5+0.1*elapsed }
	switch {
	case elapsed == 0, unitErr == nil && agrees(unit):
		return unit, unitErr
	case k != numbersKind && agrees(tick):
		return tick, nil
	default:
		return 0, notTheTimeError(fmt.Sprintf("counts %.10g while the clock %q runs for %.4g s", counted, l.clock.name, elapsed))
	}
}

// notTheTimeError says why a column cannot be the time, whatever its unit.
type notTheTimeError string

func (e notTheTimeError) Error() string { return string(e) }

// findStart returns when the first row was taken, or zero if that is not known.
func (l *timeline) findStart() time.Time {
	stamps, first := l.stamps, l.head[0].stamp*l.unit
	switch {
	case stamps.clock && !stamps.start.IsZero():
		return stamps.start.Add(duration(first))
	case !stamps.clock && l.unit == day && first > 20000*day:
		return spreadsheetEpoch.Add(duration(first)).Round(time.Millisecond)
	case !stamps.clock && first > 1e9 && first < 4e9:
		return time.UnixMicro(int64(math.Round(first * 1e6))).UTC()
	case l.clock != nil && !l.clock.start.IsZero() && !math.IsNaN(l.head[0].clock):
		return l.clock.start.Add(duration(l.head[0].clock))
	default:
		return time.Time{}
	}
}

// findWritten returns the first row's time as the table writes it, or zero if it writes no time of day.
func (l *timeline) findWritten() time.Time {
	stamps, first := l.stamps, l.head[0].stamp*l.unit
	if !stamps.clock && l.clock != nil {
		stamps, first = l.clock, l.head[0].clock
	}
	switch {
	case !stamps.clock || math.IsNaN(first):
		return time.Time{}
	case !stamps.start.IsZero():
		return stamps.start.Add(duration(first + stamps.firstZone))
	case first < 60 || first >= day || stamps.twoParts && !stamps.noSeconds: // a stopwatch's time
		return time.Time{}
	default:
		return time.Unix(0, 0).UTC().Add(duration(first))
	}
}
