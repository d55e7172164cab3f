package device

import "time"

// maxGain is how far live output can gain on our clock within stampTolerance.
const maxGain = 150 * time.Millisecond

// backlog notices output without stamps that is making up for a silence,
// however slowly. Only its pace can tell. The zero value is ready.
type backlog struct {
	// draining means that the latest arrival may be old.
	draining bool

	owed   time.Duration // the most that can still be on its way
	latest mark
	steady mark // since which the output has neither paused nor gained
}

// add notes an arrival, by the time that it stands for.
func (b *backlog) add(length time.Duration, at time.Time) {
	next := mark{b.latest.stamp.Add(length), at}
	silence, gain := b.latest.delay(next), -b.steady.delay(next)
	switch {
	case b.latest.at.IsZero():
		b.steady = next
	case silence > burstWait:
		b.owed, b.steady = b.owed+silence, next
	case gain > maxGain:
		b.owed, b.steady = max(b.owed-gain, 0), next
	case at.Sub(b.steady.at) >= stampTolerance: // what was missed is not coming
		b.owed, b.steady = 0, next
	}
	b.latest = next
	// A single line that is missing is no backlog.
	b.draining = b.owed > max(stampTolerance, length+grace) || b.draining && b.owed > 0
}
