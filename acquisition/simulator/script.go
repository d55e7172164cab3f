package simulator

import (
	"cmp"
	"time"
)

// Truth is the state of a simulated patient, which a monitor should find.
type Truth struct {
	SpO2, Pulse, Perfusion float64
	Fault                  Fault
}

// Truth returns the patient's state at a time since the start.
func (c *Config) Truth(at time.Duration) Truth {
	var s script
	s.rewind(c, 0)
	s.seek(c, at)
	return Truth{s.value(spo2, at), s.value(pulse, at), s.value(perfusion, at), s.fault}
}

// script is a position in a configuration's script.
type script struct {
	began  time.Duration // of this pass through the loop
	next   int
	ramps  [numbers]ramp
	rhythm Rhythm
	fault  Fault
}

type ramp struct {
	from, to    float64
	start, over time.Duration
}

func (s *script) rewind(c *Config, began time.Duration) {
	*s = script{began: began, rhythm: Sinus, fault: NoFault}
	for i := range s.ramps {
		s.ramps[i].to = properties[i].healthy
	}
	s.apply(&Step{Change: c.Change})
}

// seek moves forward to now.
func (s *script) seek(c *Config, now time.Duration) {
	if c.Loop > 0 && now-s.began >= c.Loop {
		s.rewind(c, now.Truncate(c.Loop))
	}
	for ; s.next < len(c.Script) && c.Script[s.next].At <= now-s.began; s.next++ {
		s.apply(&c.Script[s.next])
	}
}

func (s *script) apply(step *Step) {
	start := s.began + step.At
	for i, to := range step.numbers() {
		if to != nil {
			s.ramps[i] = ramp{s.value(i, start), *to, start, step.Over}
		}
	}
	s.rhythm, s.fault = cmp.Or(step.Rhythm, s.rhythm), cmp.Or(step.Fault, s.fault)
}

func (s *script) value(number int, now time.Duration) float64 {
	r := &s.ramps[number]
	if now-r.start >= r.over {
		return r.to
	}
	return r.from + (r.to-r.from)*float64(now-r.start)/float64(r.over)
}

// upcoming returns the time of the next change, if there is one.
func (s *script) upcoming(c *Config) (time.Duration, bool) {
	if s.next < len(c.Script) {
		return s.began + c.Script[s.next].At, true
	}
	return s.began + c.Loop, c.Loop > 0
}
