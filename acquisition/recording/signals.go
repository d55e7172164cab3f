package recording

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"plethora/contracts"
)

// channel is one signal of a format that gives each a label and a rate.
type channel struct {
	label, unit string
	rate        float64
	// first is when the signal begins, in seconds after the source's start.
	first float64
	// jitter is how far its times may be off, in seconds, without a gap. It is 0
	// where a format's times are exact.
	jitter float64
	open   func() (signal, error)
}

// signal gives a channel's samples, with their times in seconds since its first.
type signal interface {
	Next() (at, value float64, err error)
	Progress() float64
}

func (s *source) openSignals(channels []channel, options Options) error {
	if err := withoutMisfits(func(misfits []*misfitError) error { return s.chooseSignals(channels, options, misfits) }); err != nil {
		return err
	}
	origin := math.Inf(1)
	for _, r := range s.choice.values {
		origin = min(origin, channels[s.choice.columns[r]].first)
	}
	if origin != 0 {
		s.start = s.start.Add(duration(origin))
	}
	for _, r := range s.choice.values {
		if err := s.addTrack(channels, r, origin); err != nil {
			return err
		}
	}
	if own := s.tracks[0].rate; options.Rate != 0 && !agrees(options.Rate, own) {
		return fmt.Errorf("its header says %.6g samples a second, not %g; leave out --rate", own, options.Rate)
	}
	if s.choice.kind == lightKind {
		return s.pairLight()
	}
	return nil
}

func (s *source) chooseSignals(channels []channel, options Options, misfits []*misfitError) error {
	var labels []string
	for _, ch := range channels {
		labels = append(labels, ch.label)
	}
	c, err := newChooser(labels, options.Columns, misfits)
	if err != nil {
		return err
	}
	if c.named(timeRole) {
		return fmt.Errorf("%s keeps its own time; leave out --column time", s.format)
	}
	c.found[timeRole] = nil
	s.choice, err = c.choose()
	if err != nil {
		return err
	}
	for _, r := range s.choice.values {
		ch := &channels[s.choice.columns[r]]
		if err := checkRate(s.choice.kind, ch.rate); errors.Is(err, errTooSlow) {
			return c.reject(&s.choice, r, fmt.Errorf("the signal %q %w", ch.label, err))
		} else if err != nil {
			return fmt.Errorf("the signal %q %w", ch.label, err)
		}
		if s.choice.kind == numbersKind {
			if err := c.checkNumbers(&s.choice, columnStart{role: r, name: ch.label, unit: ch.unit, rate: ch.rate, values: ch.firstValues()}); err != nil {
				return err
			}
		}
	}
	return nil
}

// firstValues reads the start of a channel. An error ends it early, and is met
// again when the channel is read for good.
func (ch *channel) firstValues() (values []float64) {
	samples, err := ch.open()
	for err == nil && float64(len(values)) < max(headRows, checkedSeconds*ch.rate) {
		var value float64
		_, value, err = samples.Next()
		if err == nil {
			values = append(values, value)
		}
	}
	return values
}

// addTrack opens a role's channel. Its times count from origin.
func (s *source) addTrack(channels []channel, r role, origin float64) error {
	ch := &channels[s.choice.columns[r]]
	samples, err := ch.open()
	if err != nil {
		return err
	}
	if len(s.tracks) == 0 {
		s.progress = samples.Progress
	}
	read := func(into *sample) (err error) {
		into.at, into.values[0], err = samples.Next()
		into.at += ch.first - origin
		return err
	}
	if i := columnKeyed(s.choice.names, r.String()+"quality"); s.exported && i != absent && channels[i].rate == ch.rate {
		verdicts, err := channels[i].open()
		if err != nil {
			return err
		}
		read, s.choice.auxiliary = withVerdicts(read, verdicts), append(s.choice.auxiliary, i)
	}
	if i := slices.Index(s.choice.names, ch.label+fineSuffix); i != absent {
		s.choice.auxiliary = append(s.choice.auxiliary, i)
	}
	switch {
	case ch.jitter == 0:
	case s.choice.kind == numbersKind:
		read = firstOfEachStamp(read)
	default:
		read = (&grid{pace: pace{rate: ch.rate, longest: 1/ch.rate + ch.jitter}, source: read}).read
	}
	s.tracks = append(s.tracks, &track{roles: []role{r}, rate: ch.rate, read: read})
	return nil
}

// withVerdicts marks the values that an export's signal of quality does not call good.
func withVerdicts(read func(*sample) error, verdicts signal) func(*sample) error {
	return func(into *sample) error {
		if err := read(into); err != nil {
			return err
		}
		_, quality, err := verdicts.Next()
		into.questionable[0] = math.Round(quality) != float64(contracts.Good)
		return err
	}
}

// pairLight makes one track of red and infrared.
func (s *source) pairLight() error {
	red, ir := s.tracks[0], s.tracks[1]
	if red.rate != ir.rate {
		return fmt.Errorf("red has %g samples a second and infrared %g, and SpO2 needs both at one rate; for a pulse rate alone add --column red=none", red.rate, ir.rate)
	}
	var other sample
	s.tracks = []*track{{roles: s.choice.values, rate: red.rate, read: func(into *sample) error {
		redErr, irErr := red.read(into), ir.read(&other)
		// Where a segment lacks one of the two, the other runs on alone.
		for redErr == nil && irErr == nil && math.Abs(into.at-other.at) > instant {
			if into.at < other.at {
				redErr = red.read(into)
			} else {
				irErr = ir.read(&other)
			}
		}
		into.values[1] = other.values[0]
		if redErr == nil || irErr != nil && errors.Is(redErr, io.EOF) {
			return irErr
		}
		return redErr
	}}}
	return nil
}
