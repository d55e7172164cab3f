// Package wire decodes what oximeters and sensor boards send. Its decoders do
// no I/O and keep no clock, so the same ones serve ports, logs and guesses.
package wire

import (
	"time"

	"plethora/contracts"
)

// Kind says what a sample holds.
type Kind int

// The kinds.
const (
	Numbers         Kind = iota + 1 // an oximeter's own numbers
	NumbersAndPleth                 // the same, with each sample of its waveform
	Pleth                           // one waveform, each pulse pointing up
	Light                           // raw red and infrared
)

// Sample is one moment of a device's output.
type Sample struct {
	Kind           Kind
	Red, IR, Pleth float32
	// Vitals holds an oximeter's own numbers, without the second.
	Vitals contracts.Vitals
	// NumbersApart marks a sample of an oximeter's waveform that has no Vitals,
	// because the numbers come in samples of their own.
	NumbersApart bool
	// Rate is how many samples a second the device should send, or 0 if only a
	// measurement can tell.
	Rate float64
	// FullScale is the converter's highest count, or 0 if it is not known.
	FullScale float64
	// Lost is the number of samples that are missing just before this one.
	Lost int
	// Clock is the time that came with the sample, if any did.
	Clock time.Time
	// NotLive, if not empty, is the device's own word that these numbers are
	// stored or made up, and what to do about it.
	NotLive string
	// Reason and Detail say what is wrong with raw light.
	Reason contracts.Reason
	Detail string
}

// Fault is a state of a probe in which it gives no samples.
type Fault struct {
	Reason contracts.Reason
	Detail string
}

func (f *Fault) Error() string { return f.Detail }

// flag gives the meaning of one status bit or code.
type flag struct {
	mask   uint32
	reason contracts.Reason
	detail string
	void   bool // numbers that come with it are no measurement
}

// vitals judges an oximeter's numbers by its status. Flags are listed gravest
// first. A number outside its range is one of the many codes for "no value".
func vitals(spo2, pulse, perfusion float64, status uint32, flags []flag) contracts.Vitals {
	var v contracts.Vitals
	quality := contracts.Good
	for _, f := range flags {
		if status&f.mask == 0 {
			continue
		}
		if v.Reason == "" {
			v.Reason, v.Detail, quality = f.reason, f.detail, contracts.Questionable
		}
		if f.void {
			return v
		}
	}
	if spo2 >= 1 && spo2 <= 100 {
		v.SpO2 = contracts.Measure{Value: spo2, Quality: quality}
	}
	if pulse >= 1 && pulse <= 350 {
		v.Pulse = contracts.Measure{Value: pulse, Quality: quality}
	}
	if v.SpO2.Quality+v.Pulse.Quality > contracts.None && perfusion > 0 && perfusion <= 30 {
		v.Perfusion = perfusion
	}
	if v.Reason == "" && (v.SpO2.Quality == contracts.None || v.Pulse.Quality == contracts.None) {
		v.Reason, v.Detail = contracts.ReasonSearching, "the oximeter gives no value"
	}
	return v
}

// pulseWatch tells a lost pulse from the first search, for an oximeter that
// reports both alike.
type pulseWatch struct {
	found bool // a pulse, since the sensor was last put on
}

// review corrects v's reason. With searching set, the oximeter says that it
// finds no pulse, and blames nothing else.
func (w *pulseWatch) review(v *contracts.Vitals, searching bool) {
	switch {
	case v.Pulse.Quality != contracts.None:
		w.found = true
	case v.Reason.Voids() || v.Reason == contracts.ReasonProbeHot:
		w.found = false
	case w.found && searching:
		v.Reason, v.Detail = contracts.ReasonNoPulse, "the sensor is on the patient, but the oximeter has lost the pulse"
	}
}

// leapFilter guards the numbers of a protocol that repeats them in every packet
// but has no checksum: a leap counts only once a second packet confirms it.
type leapFilter struct {
	started        bool
	last, accepted contracts.Vitals
}

func (s *leapFilter) confirm(v contracts.Vitals) contracts.Vitals {
	near := func(a, b contracts.Measure) bool { return max(a.Value-b.Value, b.Value-a.Value) <= 3 }
	if !s.started || v.Reason == s.last.Reason && near(v.SpO2, s.last.SpO2) && near(v.Pulse, s.last.Pulse) {
		s.accepted = v
	} else if s.last != s.accepted {
		// Two leaps in a row are no slip of one packet.
		s.accepted = contracts.Vitals{Reason: contracts.ReasonPoorSignal, Detail: "the oximeter's numbers arrive damaged; check its cable"}
	}
	s.started, s.last = true, v
	return s.accepted
}
