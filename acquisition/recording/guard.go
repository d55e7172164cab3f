package recording

import (
	"fmt"
	"math"
)

// waveGuard leaves out the stretches in which a fast track of numbers holds a wave.
// The check of a column's start cannot see one that begins when the probe is put on.
type waveGuard struct {
	source func(*sample) error
	track  *track
	choice *choice

	window []sample
	taken  int   // of the window
	err    error // follows the window
	// leftOut is in seconds, for each of the track's roles.
	leftOut [3]float64
}

func (g *waveGuard) read(into *sample) error {
	if g.taken == len(g.window) {
		g.fill()
	}
	if len(g.window) == 0 {
		return g.err
	}
	*into = g.window[g.taken]
	g.taken++
	return nil
}

// fill reads the next window, and blanks the roles that swing in it.
func (g *waveGuard) fill() {
	g.window, g.taken = g.window[:0], 0
	var s sample
	for g.err == nil && len(g.window) < int(windowSeconds*g.track.rate) {
		g.err = g.source(&s)
		if g.err == nil {
			g.window = append(g.window, s)
		}
	}
	for i, r := range g.track.roles {
		if r == perfusionRole || g.choice.named[r] || !swings(g.values(i), g.track.rate, leastSwing) {
			continue
		}
		for j := range g.window {
			g.window[j].values[i] = math.NaN()
		}
		g.leftOut[i] += float64(len(g.window)) / g.track.rate
	}
}

// values returns those of the track's role i. An oximeter that keeps losing the
// pulse swings between a number and its code for none, so those codes are NaN.
func (g *waveGuard) values(i int) []float64 {
	values := make([]float64, len(g.window))
	for j := range g.window {
		values[j] = g.window[j].values[i]
		if isNoValueCode(values[j]) {
			values[j] = math.NaN()
		}
	}
	return values
}

func (g *waveGuard) remarks() (notes []string) {
	for i, r := range g.track.roles {
		if g.leftOut[i] > 0 {
			name := g.choice.name(r)
			notes = append(notes, fmt.Sprintf("for %.0f s, %q rises and falls like a wave, and counts as missing; if it is a pleth, add --column %q", g.leftOut[i], name, "pleth="+name))
		}
	}
	return notes
}
