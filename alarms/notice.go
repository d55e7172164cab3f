package alarms

import (
	"fmt"
	"math"
	"slices"

	"plethora/contracts"
)

const (
	// A dip is a fall of dipDepth points from the last peak, or of dipSwing to below the
	// low limit, and then a rise of dipSwing. A peak counts for about peakSeconds.
	dipDepth, dipSwing = 4, 3
	peakSeconds        = 120
	// The level is the median of levelMinutes means of a minute, so that no dip moves it.
	levelMinutes = 9
	// The baseline is the highest level of the last baselineHours.
	baselineHours = 8
	hourSeconds   = 3600
)

// course follows a patient's SpO2 for the notices. It counts time in good values,
// so it needs no clock, and goes on after a gap, a restart or a transfer.
type course struct {
	Seconds int `json:"seconds"`
	// Dips holds when each dip of the last hour ended.
	Dips []int `json:"dips,omitempty"`
	// Highest has each hour's highest level, the latest first.
	Highest [baselineHours]float64 `json:"highest"`

	peak, trough float64 // trough is 0 outside a dip
	peakAt       int
	sum          float64 // of so many values of this minute
	summed       int
	minutes      []float64
	// level is 0 until there are enough minutes.
	level float64
}

func (b *bed) observeCourse(m contracts.Measure) {
	if b.Settings.DipsNotice == 0 && b.Settings.FallNotice == 0 {
		b.Course = nil
		return
	}
	if b.Course == nil {
		b.Course = &course{}
	}
	if m.Quality != contracts.Good {
		return
	}
	c := b.Course
	baseline, dips := c.baseline(), len(c.Dips)
	c.Seconds++
	c.countDips(m.Value, float64(b.Settings.SpO2Low))
	c.followLevel(m.Value)
	// Saving at every fifth dip loses few in a crash, and spares the store.
	if math.Round(c.baseline()) != math.Round(baseline) || len(c.Dips) > dips && len(c.Dips)%5 == 0 {
		b.unit.version++
	}
}

func (c *course) countDips(value, lowLimit float64) {
	switch fall := c.peak - value; {
	case c.trough > 0 && value >= c.trough+dipSwing:
		c.Dips = append(c.Dips, c.Seconds)
		c.peak, c.peakAt, c.trough = value, c.Seconds, 0
	case c.trough > 0:
		c.trough = min(c.trough, value)
	case fall >= dipDepth || fall >= dipSwing && value < lowLimit:
		c.trough = value
	case fall <= 0 || c.Seconds-c.peakAt > peakSeconds:
		c.peak, c.peakAt = value, c.Seconds
	}
	if len(c.Dips) > 0 && c.Seconds-c.Dips[0] >= hourSeconds {
		c.Dips = c.Dips[1:]
	}
}

func (c *course) followLevel(value float64) {
	if c.Seconds%hourSeconds == 0 {
		copy(c.Highest[1:], c.Highest[:])
		c.Highest[0] = c.level
	}
	c.sum, c.summed = c.sum+value, c.summed+1
	if c.summed < 60 {
		return
	}
	c.minutes = append(c.minutes, c.sum/60)
	c.sum, c.summed = 0, 0
	if len(c.minutes) < levelMinutes {
		return
	}
	c.level = math.Round(slices.Sorted(slices.Values(c.minutes))[levelMinutes/2]*10) / 10
	c.minutes, c.Highest[0] = c.minutes[1:], max(c.Highest[0], c.level)
}

func (c *course) baseline() float64 { return slices.Max(c.Highest[:]) }

// reviewNotices shows what no limit alarm does. Acknowledging a notice ends it, and the
// patient is judged afresh from then on.
func (b *bed) reviewNotices() {
	if b.Course == nil && len(b.Alarms) == 0 {
		return
	}
	c := b.Course
	if c == nil {
		c = &course{}
	}
	b.reviewDips(c)
	b.reviewFall(c)
}

func (b *bed) reviewDips(c *course) {
	switch a, many := b.find(contracts.SpO2Dips), b.Settings.DipsNotice; {
	case a == nil:
		if many > 0 && len(c.Dips) >= many {
			b.raise(newAlarm(contracts.SpO2Dips, fmt.Sprintf("SpO2 has dipped %d times within an hour", len(c.Dips))), nil)
		}
	case many == 0:
		b.clear(a, "the notice was turned off")
	case a.Acknowledged:
		c.Dips = nil
		b.clear(a, "the dips are counted afresh")
	case 2*len(c.Dips) < many:
		b.clear(a, "the dips have become fewer")
	}
}

func (b *bed) reviewFall(c *course) {
	fall, enough := c.baseline()-c.level, float64(b.Settings.FallNotice)
	switch a := b.find(contracts.SpO2Falling); {
	case a == nil:
		if enough > 0 && c.level > 0 && fall >= enough {
			b.raise(newAlarm(contracts.SpO2Falling, fmt.Sprintf("SpO2 has fallen to about %.0f %% from the patient's baseline of %.0f %%", c.level, c.baseline())), nil)
		}
	case enough == 0:
		b.clear(a, "the notice was turned off")
	case a.Acknowledged:
		c.Highest = [baselineHours]float64{c.level}
		b.clear(a, "the present level is the new baseline")
	case c.level > 0 && fall <= enough/2:
		b.clear(a, "SpO2 is near the baseline")
	}
}
