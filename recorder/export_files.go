package recorder

import (
	"context"
	"fmt"
	"io"
	"math"
	"strings"

	"plethora/internal/edf"
	"plethora/internal/wfdb"
)

// maxComments keeps a WFDB header within the 4 MB that can be read back.
const maxComments = 20_000

func (x *export) writeEDF(ctx context.Context, create func(string) (io.Writer, error)) error {
	all, err := x.signals(ctx)
	if err != nil {
		return err
	}
	p := x.patient()
	plan := edf.Plan{
		Start: x.legs[0].start.Time(), Seconds: x.seconds, Equipment: all.marks,
		Code: p.ID, Sex: p.Sex, Born: p.Born, Name: strings.TrimSpace(p.Given + " " + p.Family),
	}
	add := func(s *signal, rate float64) {
		plan.Channels = append(plan.Channels, edf.Channel{Label: s.label, Unit: s.unit, Rate: rate, Low: s.low, High: s.high, Step: s.step, Read: s.read})
	}
	for _, s := range all.waves {
		add(s, all.rate)
	}
	for _, s := range all.numbers {
		add(s, 1)
	}
	for _, n := range all.notes {
		plan.Notes = append(plan.Notes, edf.Note{Onset: n.at, Duration: n.lasts, Text: n.text})
	}
	w, err := create(".edf")
	if err != nil {
		return err
	}
	return edf.Write(w, plan)
}

func (x *export) writeWFDB(ctx context.Context, create func(string) (io.Writer, error)) error {
	all, err := x.signals(ctx)
	if err != nil {
		return err
	}
	plan := wfdb.Plan{
		Name: x.Name, Start: x.legs[0].start.Time(), Rate: all.rate,
		Samples: int64(math.Ceil(float64(x.seconds) * all.rate)), Comments: []string{all.marks},
	}
	add := func(s *signal, read func([]float32) error) {
		plan.Channels = append(plan.Channels, wfdb.Channel{Label: s.label, Unit: s.unit, Largest: max(-s.low, s.high), Step: s.step, Read: read})
	}
	for _, s := range all.waves {
		add(s, s.read)
	}
	for _, s := range all.numbers {
		add(s, hold(s, all.rate))
	}
	p := x.patient()
	for _, field := range [][2]string{{"Patient", p.ID}, {"Name", strings.TrimSpace(p.Given + " " + p.Family)}, {"Born", p.Born}, {"Sex", p.Sex}} {
		if field[1] != "" {
			plan.Comments = append(plan.Comments, field[0]+": "+field[1])
		}
	}
	for _, n := range all.notes[:min(len(all.notes), maxComments)] {
		plan.Comments = append(plan.Comments, fmt.Sprintf("At %.2f s for %.2f s: %s", n.at, n.lasts, n.text))
	}
	if left := len(all.notes) - maxComments; left > 0 {
		plan.Comments = append(plan.Comments, fmt.Sprintf("%d more notes are left out; an EDF+ export has them all", left))
	}
	samples, err := create(".dat")
	if err != nil {
		return err
	}
	header, err := wfdb.Write(samples, plan)
	if err != nil {
		return err
	}
	w, err := create(".hea")
	if err != nil {
		return err
	}
	_, err = w.Write(header)
	return err
}

// hold reads a signal of one value a second at a higher rate. A second's value
// begins at the last sample that is not after it, so that a reader finds it there.
func hold(s *signal, rate float64) func([]float32) error {
	var value [1]float32
	index := 0
	return func(samples []float32) error {
		for i := range samples {
			if int(float64(s.at)*rate) <= index {
				if err := s.read(value[:]); err != nil {
					return err
				}
			}
			samples[i] = value[0]
			index++
		}
		return nil
	}
}
