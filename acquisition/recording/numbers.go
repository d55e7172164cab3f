package recording

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"

	"plethora/contracts"
)

// numbers turns an oximeter's own numbers into one frame for each second.
type numbers struct {
	choice  *choice
	cursors []cursor
	second  int64
	// hadValue marks the roles that have had one.
	hadValue [roles]bool
	// impossible counts the seconds with a number that can be no SpO2, of which
	// example is the first.
	impossible int64
	example    float64
	guards     []*waveGuard
}

// cursor is a place in a track, between its latest sample and the next.
type cursor struct {
	track        *track
	latest, next sample
	started      bool // latest is a sample
	waiting      bool // and so is next
	err          error
	rows         interval
	columns      [3]column // one for each of the track's roles
}

// column is a role's latest sample that was not blank. Beside faster columns, a
// slow one is blank until its next number is due.
type column struct {
	filled   sample
	interval interval
	// dense means that it has had numbers on adjacent rows or seconds, so that
	// a blank in it says that the oximeter had none.
	dense bool
}

// see takes a sample that is not blank, among rows so many seconds apart.
func (c *column) see(s *sample, rowSeconds float64) {
	c.dense = c.dense || c.interval.started && s.at-c.filled.at < 1.5*max(rowSeconds, 1)
	c.filled = *s
	if !c.dense {
		c.interval.see(s.at)
	}
}

func newNumbers(s *source) *numbers {
	n := &numbers{choice: &s.choice}
	for _, t := range s.tracks {
		n.cursors = append(n.cursors, cursor{track: t, rows: interval{seconds: 1 / t.rate, longest: 1 / t.rate}})
		if t.rate >= slowestWave {
			guard := &waveGuard{source: t.read, track: t, choice: n.choice}
			t.read, n.guards = guard.read, append(n.guards, guard)
		}
	}
	return n
}

func (n *numbers) next() (contracts.Frame, error) {
	for {
		now, resume := float64(n.second), math.Inf(1)
		var shown [roles]contracts.Measure
		covered := false
		for i := range n.cursors {
			c := &n.cursors[i]
			c.seek(now)
			if c.waiting {
				resume = min(resume, c.next.at)
			}
			if c.covers(now) {
				covered = true
				c.show(now, &shown)
			} else if c.err != nil && !errors.Is(c.err, io.EOF) {
				return contracts.Frame{}, c.err
			}
		}
		switch {
		case covered:
			n.second++
			return contracts.Frame{
				Stamp:    contracts.Stamp{Index: n.second - 1, Count: 1, Rate: 1},
				Finished: true,
				Reported: []contracts.Vitals{n.vitals(n.second-1, &shown)},
			}, nil
		case math.IsInf(resume, 1):
			return contracts.Frame{}, io.EOF
		}
		n.second = max(n.second+1, int64(math.Ceil(resume-instant)))
	}
}

// seek moves to the latest sample at or before now.
func (c *cursor) seek(now float64) {
	for c.err == nil {
		if !c.waiting {
			c.err = c.track.next(&c.next)
			if c.err != nil {
				return
			}
			c.rows.see(c.next.at)
		}
		c.waiting = c.next.at > now+instant
		if c.waiting {
			return
		}
		// A table of waves may have numbers on only one of a second's rows.
		if !c.started || c.track.rate <= 2 || !c.blank(&c.next) || c.next.at-c.latest.at >= 1-instant {
			c.latest, c.started = c.next, true
		}
		for i := range c.track.roles {
			if !math.IsNaN(c.next.values[i]) {
				c.columns[i].see(&c.next, c.rows.seconds)
			}
		}
	}
}

func (c *cursor) blank(s *sample) bool {
	for i := range c.track.roles {
		if !math.IsNaN(s.values[i]) {
			return false
		}
	}
	return true
}

// covers says whether the latest sample still holds at now: until the next is
// due, or comes a little late.
func (c *cursor) covers(now float64) bool {
	if !c.waiting {
		return c.started && now < c.rows.last+c.rows.seconds-instant
	}
	period := max(c.rows.seconds, 1)
	return c.started && (now-c.latest.at < period-instant || c.next.at-c.latest.at < 1.5*period)
}

func (c *cursor) show(now float64, shown *[roles]contracts.Measure) {
	for i, r := range c.track.roles {
		// Rounding undoes the error of a format's scaling to integers.
		scale := 100.0
		if r == perfusionRole {
			scale = 1000
		}
		s := c.standing(i, now)
		shown[r] = contracts.Measure{Value: math.Round(s.values[i]*scale) / scale, Quality: contracts.Good, Age: int(now - s.at + instant)}
		if s.questionable[i] {
			shown[r].Quality = contracts.Questionable
		}
	}
}

// standing returns the sample whose value holds at now for the track's role i.
func (c *cursor) standing(i int, now float64) *sample {
	own := &c.columns[i]
	if !own.dense && math.IsNaN(c.latest.values[i]) && now-own.filled.at < own.interval.seconds-instant {
		return &own.filled
	}
	return &c.latest
}

// vitals keeps the numbers that are not an oximeter's code for no value.
func (n *numbers) vitals(second int64, shown *[roles]contracts.Measure) contracts.Vitals {
	v := contracts.Vitals{Second: second, PulseOnly: !n.choice.has(spo2Role), SpO2Only: !n.choice.has(pulseRole)}
	spo2, pulse := shown[spo2Role], shown[pulseRole]
	if spo2.Value > 1 && spo2.Value <= 100 {
		v.SpO2, n.hadValue[spo2Role] = spo2, true
	} else if !isNoValueCode(spo2.Value) {
		n.impossible, n.example = n.impossible+1, cmp.Or(n.example, spo2.Value)
	}
	// A pulse of 127 is real, unless the SpO2 beside it has the same code.
	if pulse.Value > 1 && pulse.Value < 500 && pulse.Value != 255 && (pulse.Value != 127 || spo2.Value != 127) {
		v.Pulse, n.hadValue[pulseRole] = pulse, true
	}
	noSpO2, noPulse := v.SpO2.Quality == contracts.None, v.Pulse.Quality == contracts.None
	if perfusion := shown[perfusionRole].Value; perfusion > 0 && perfusion <= 100 && (!noSpO2 || !noPulse) {
		v.Perfusion = perfusion
	}
	if noSpO2 && !v.PulseOnly || noPulse && !v.SpO2Only {
		v.Reason, v.Detail = contracts.ReasonSearching, "the oximeter gave no value"
	}
	return v
}

func (n *numbers) remarks() (notes []string) {
	slowest := 0.0
	for _, c := range n.cursors {
		slowest = max(slowest, c.rows.longest)
		for i, r := range c.track.roles {
			if r != perfusionRole {
				slowest = max(slowest, c.columns[i].interval.longest)
			}
		}
	}
	if slowest >= 10 { // the shortest time after which a bed's data can be not current
		notes = append(notes, fmt.Sprintf("there is a number only every %.4g s, so a dip between two is not seen; "+
			"an analysis lets each stand until the next is due, and a live bed raises data_not_current as soon as it is too old", slowest))
	}
	for _, guard := range n.guards {
		notes = append(notes, guard.remarks()...)
	}
	if n.impossible > 0 {
		notes = append(notes, fmt.Sprintf("for %d s, %q has numbers that are no SpO2 in percent, such as %g; they count as missing", n.impossible, n.choice.name(spo2Role), n.example))
	}
	for _, r := range []role{spo2Role, pulseRole} {
		if n.choice.has(r) && !n.hadValue[r] && n.second > 0 && (r != spo2Role || n.impossible == 0) {
			notes = append(notes, fmt.Sprintf("%q holds no value", n.choice.name(r)))
		}
	}
	return notes
}
