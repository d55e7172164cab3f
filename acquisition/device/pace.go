package device

import (
	"slices"
	"time"
)

const (
	// paceWindow is how far back a pace is measured, and so how long a device's
	// clock must keep step with ours to be trusted.
	paceWindow = 4 * time.Second
	// paceStep is the least time between the arrivals that are kept.
	paceStep = 100 * time.Millisecond
	// stampTolerance covers stamps in whole seconds, and ordinary delays on the way.
	stampTolerance = 1500 * time.Millisecond
	// fastestPace is how many times faster than our clock a device's output can
	// run without being a burst. A printout at 2400 baud runs 9 times faster.
	fastestPace = 4
	// burstWait is how long it can take to recognise a burst.
	burstWait = 500 * time.Millisecond
)

// mark is one moment on both clocks: the device's stamp, and our time of arrival.
type mark struct{ stamp, at time.Time }

// delay returns how much longer the later mark's data was under way than m's.
func (m mark) delay(later mark) time.Duration { return later.at.Sub(m.at) - later.stamp.Sub(m.stamp) }

// pace compares the run of a device's time with the run of ours. The zero value is ready.
type pace struct {
	marks    []mark // within paceWindow, and the last one before it
	latest   mark
	stepFrom mark // since which the clocks have kept step
}

// add notes an arrival with the device's stamp.
func (p *pace) add(m mark) {
	p.latest = m
	if len(p.marks) == 0 || p.stepFrom.delay(m).Abs() > stampTolerance {
		p.stepFrom = m
	}
	if n := len(p.marks); n == 0 || m.at.Sub(p.marks[n-1].at) >= paceStep {
		p.marks = append(p.marks, m)
	}
	for len(p.marks) > 1 && m.at.Sub(p.marks[1].at) >= paceWindow {
		p.marks = p.marks[1:]
	}
}

// count notes an arrival that has no stamp, by the time that it stands for.
func (p *pace) count(length time.Duration, at time.Time) {
	p.add(mark{p.latest.stamp.Add(length), at})
}

// bursting reports whether the device's time has lately run too fast to be
// live, as it does in a backlog or a printout.
func (p *pace) bursting() bool {
	return slices.ContainsFunc(p.marks, func(m mark) bool {
		return p.latest.stamp.Sub(m.stamp) > fastestPace*p.latest.at.Sub(m.at)+stampTolerance
	})
}

// inStep returns for how long the two clocks have kept step.
func (p *pace) inStep() time.Duration { return p.latest.at.Sub(p.stepFrom.at) }
