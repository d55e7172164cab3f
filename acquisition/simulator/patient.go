// Package simulator is a patient, a probe and their troubles, scripted over time.
//
// It tests signal processing and alarms. It can never show accuracy on people,
// because it makes its light from the very curve that turns light into SpO2.
package simulator

import (
	"cmp"
	"io"
	"math"
	"time"

	"plethora/contracts"
)

const (
	framesPerSecond = 4
	frameTime       = time.Second / framesPerSecond

	// Converter counts: the highest, the light through a finger, and the dark.
	fullScale = 1<<18 - 1
	redLevel  = 90_000
	irLevel   = 120_000
	darkLevel = 150

	// A grid is never quite on its frequency, so hum does not alias to a constant.
	mainsDrift = 1.0006
)

// Patient gives frames of raw light, a quarter of a second each. It is an
// acquisition.Reader. It ends only if its script leaves it silent for good.
type Patient struct {
	config Config
	script script
	curve  curve
	frame  int64
	chance chance

	heart           heart
	limb            limb
	breath, hum     float64 // phases
	artery, vein    blood
	depths          depths
	lastRed, lastIR float32
}

// depths are the absorbances of the pulse and of motion. They glide through a
// frame to their new values, so that a change leaves no edge in the light.
type depths struct{ pulseRed, pulseIR, motionRed, motionIR float64 }

// New returns a patient at the start of the script.
func New(c Config) (*Patient, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	curve, err := newCurve(c.Curve)
	if err != nil {
		return nil, err
	}
	c.Rate = cmp.Or(c.Rate, 100)
	p := &Patient{config: c, curve: curve, limb: limb{phase: 1}, lastRed: redLevel, lastIR: irLevel}
	p.chance.Seed(c.Seed, 0x9e3779b97f4a7c15)
	p.heart = heart{phase: math.Abs(p.chance.uniform()), pace: 1, strength: 1}
	p.breath, p.hum = math.Abs(p.chance.uniform()), math.Abs(p.chance.uniform())
	p.script.rewind(&p.config, 0)
	p.depths = p.depthsAt(0)
	return p, nil
}

// Device describes the simulator.
func (*Patient) Device() contracts.Device {
	return contracts.Device{Driver: "simulator", Manufacturer: "Plethora", Model: "Simulated patient"}
}

// Close does nothing: a patient holds no resources.
func (*Patient) Close() error { return nil }

// Next returns the next frame. After a silence its index has jumped.
func (p *Patient) Next() (contracts.Frame, error) {
	if !p.skipSilence() {
		return contracts.Frame{}, io.EOF
	}
	index := p.firstSample(p.frame)
	n := p.firstSample(p.frame+1) - index
	samples := make(contracts.Samples, 2*n)
	red, ir := samples[:n:n], samples[n:]
	p.shine(red, ir, time.Duration(p.frame+1)*frameTime)
	p.spoil(red, ir)
	p.frame++
	return contracts.Frame{
		Stamp: contracts.Stamp{Index: index, Count: n, Rate: p.config.Rate, Simulated: true},
		Red:   red, IR: ir, FullScale: fullScale, Reason: p.script.fault.reported(),
	}, nil
}

func (p *Patient) firstSample(frame int64) int64 {
	return int64(float64(frame) * p.config.Rate / framesPerSecond)
}

// skipSilence moves to the next frame that is sent, and reports whether there is one.
func (p *Patient) skipSilence() bool {
	// More skips than a whole pass of the script has steps mean a silent loop.
	for range 2*len(p.config.Script) + 3 {
		p.script.seek(&p.config, time.Duration(p.frame)*frameTime)
		if p.script.fault != Silent {
			return true
		}
		next, ok := p.script.upcoming(&p.config)
		if !ok {
			break
		}
		p.frame = int64((next-1)/frameTime) + 1
	}
	return false
}

func (p *Patient) depthsAt(now time.Duration) depths {
	s := &p.script
	d := depths{pulseIR: s.value(perfusion, now) / 100, motionIR: s.value(motion, now) / 100}
	if s.value(pulse, now) == 0 {
		d.pulseIR = 0
	}
	d.pulseRed = d.pulseIR * p.artery.ratio(&p.curve, s.value(spo2, now))
	if d.motionIR > 0 {
		d.motionRed = d.motionIR * p.vein.ratio(&p.curve, s.value(spo2, now)-s.value(venousDrop, now))
	}
	return d
}

// shine fills a frame that ends at the time end with the light through the finger.
func (p *Patient) shine(red, ir contracts.Samples, end time.Duration) {
	var v [numbers]float64
	for i := range v {
		v[i] = p.script.value(i, end-frameTime/2)
	}
	from, to := p.depths, p.depthsAt(end)
	p.depths = to
	var (
		dt, share   = 1 / p.config.Rate, 1 / float64(len(ir))
		beats       = v[pulse] / 60 * dt
		breaths     = v[breathingRate] / 60 * dt
		hums        = v[mainsHz] * mainsDrift * dt
		breathDepth = v[breathing] / 200
		hiss        = v[noise] / 100
		moving      = from.motionIR > 0 || to.motionIR > 0
		interfering = v[mains] > 0 || v[ambient] > 0
	)
	for i := range ir {
		p.breath = turn(p.breath, breaths)
		breath := sine.at(p.breath)
		h := &p.heart
		h.phase += beats * h.pace
		if h.phase >= 1 {
			h.phase = turn(h.phase, 0) / h.pace
			h.beat(p.script.rhythm, v[variability], breath, &p.chance)
			h.phase = turn(h.phase*h.pace, 0)
		}
		volume := h.strength * (systole.at(h.phase) + v[dicrotic]*reflection.at(h.phase))

		x := float64(i+1) * share
		absorbRed := volume*between(from.pulseRed, to.pulseRed, x) + breath*breathDepth
		absorbIR := volume*between(from.pulseIR, to.pulseIR, x) + breath*breathDepth
		if moving {
			position := p.limb.move(dt, v[motionHz], &p.chance)
			absorbRed += position * between(from.motionRed, to.motionRed, x)
			absorbIR += position * between(from.motionIR, to.motionIR, x)
		}
		stray := 0.0
		if interfering {
			p.hum = turn(p.hum, hums)
			hum := sine.at(p.hum)
			stray = irLevel / 100 * (v[mains]/2*hum + v[ambient]*(0.9+0.2*hum*hum))
		}
		noiseRed, noiseIR := p.chance.normals()
		red[i] = convert(redLevel*(transmitted(absorbRed)+hiss*noiseRed) + stray)
		ir[i] = convert(irLevel*(transmitted(absorbIR)+hiss*noiseIR) + stray)
	}
}

func between(from, to, x float64) float64 { return from + (to-from)*x }

// transmitted is Beer and Lambert's exp(-a), for the small a of a finger.
func transmitted(a float64) float64 { return 1 - a*(1-a*(0.5-a*(1.0/6))) }

// convert rounds light to the converter's counts.
func convert(light float64) float32 { return float32(min(max(int(light+0.5), 0), fullScale)) }

// spoil applies the present fault to a frame's light.
func (p *Patient) spoil(red, ir contracts.Samples) {
	if fault := p.script.fault; fault != NoFault {
		for i := range ir {
			a, b := p.chance.normals()
			darkRed, darkIR := convert(darkLevel+3*a), convert(darkLevel+3*b)
			switch fault {
			case ProbeOff:
				red[i], ir[i] = darkRed, darkIR
			case Disconnected, DetectorOpen:
				red[i], ir[i] = 0, 0
			case Faulty, RedOpen:
				red[i] = darkRed
			case InfraredOpen:
				ir[i] = darkIR
			case Shorted:
				both := float64(red[i]+ir[i]) / 2
				red[i], ir[i] = convert(both+2*a), convert(both+2*b)
			case Saturated:
				red[i], ir[i] = fullScale, fullScale
			case Frozen:
				red[i], ir[i] = p.lastRed, p.lastIR
			}
		}
	}
	p.lastRed, p.lastIR = red[len(red)-1], ir[len(ir)-1]
}
