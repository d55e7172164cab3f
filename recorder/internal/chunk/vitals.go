package chunk

import (
	"encoding/binary"
	"math"

	"plethora/contracts"
)

// A run of vitals, alone or inside frames, opens with versionMark and a version
// byte. Version 1 has neither, and is otherwise the same as version 2.
//
// To store another value, raise vitalsVersion, write the value at the end of
// each second, and read it only if the run's version has it.
const (
	vitalsVersion = 2
	// versionMark cannot open a second, because no quality is 3.
	versionMark = 0xff
)

// A second opens with a byte that holds both qualities in its low half. The
// high half says what follows because it differs from the second before.
const (
	jumps = 1 << (4 + iota)
	newAges
	newState
	newDetail
)

const (
	pulseOnly = 1 << iota
	spo2Only
	batteryLow
)

// Vitals packs one second after another. The zero value starts a chunk.
type Vitals struct {
	version                       byte // 0 before the first second
	last                          contracts.Vitals
	spo2, pulse, perfusion, ratio decimal
}

func marks(v *contracts.Vitals) byte {
	return flag(v.PulseOnly, pulseOnly) | flag(v.SpO2Only, spo2Only) | flag(v.BatteryLow, batteryLow)
}

// Append adds valid vitals to data.
func (p *Vitals) Append(data []byte, v *contracts.Vitals) []byte {
	if p.version == 0 {
		p.version = vitalsVersion
		data = append(data, versionMark, p.version)
	}
	last := &p.last
	head := byte(v.SpO2.Quality) | byte(v.Pulse.Quality)<<2 | flag(v.Second != last.Second+1, jumps) |
		flag(v.SpO2.Age != last.SpO2.Age || v.Pulse.Age != last.Pulse.Age, newAges) |
		flag(v.Reason != last.Reason || marks(v) != marks(last), newState) | flag(v.Detail != last.Detail, newDetail)
	data = append(data, head)
	if head&jumps != 0 {
		data = binary.AppendUvarint(data, uint64(v.Second))
	}
	if head&newAges != 0 {
		data = binary.AppendUvarint(binary.AppendUvarint(data, uint64(v.SpO2.Age)), uint64(v.Pulse.Age))
	}
	if head&newState != 0 {
		data = appendText(append(data, marks(v)), string(v.Reason))
	}
	if head&newDetail != 0 {
		data = appendText(data, v.Detail)
	}
	*last = *v
	data = p.pulse.append(p.spo2.append(data, v.SpO2.Value), v.Pulse.Value)
	data = p.ratio.append(p.perfusion.append(data, v.Perfusion), v.Ratio)
	return append(data, byte(v.Signal))
}

// ReadVitals calls each with every second of a chunk. It must not keep or
// change the vitals.
func ReadVitals(data []byte, each func(*contracts.Vitals)) error {
	var p Vitals
	c := cursor{data: data}
	for c.more() {
		if v := p.read(&c); !c.damaged {
			each(v)
		}
	}
	return c.err()
}

func readVersion(c *cursor) byte {
	if !c.more() || c.data[0] != versionMark {
		return 1
	}
	version := c.take(2)[1]
	if version > vitalsVersion {
		c.damaged, c.newer = true, true
	}
	return version
}

func (p *Vitals) read(c *cursor) *contracts.Vitals {
	if p.version == 0 {
		p.version = readVersion(c)
	}
	v, head := &p.last, c.byte()
	v.SpO2.Quality, v.Pulse.Quality = contracts.Quality(head&3), contracts.Quality(head>>2&3)
	v.Second++
	if head&jumps != 0 {
		v.Second = int64(c.uvarint())
	}
	if head&newAges != 0 {
		v.SpO2.Age, v.Pulse.Age = int(c.uvarint()), int(c.uvarint())
	}
	if head&newState != 0 {
		m := c.byte()
		v.PulseOnly, v.SpO2Only, v.BatteryLow = m&pulseOnly != 0, m&spo2Only != 0, m&batteryLow != 0
		v.Reason = contracts.Reason(c.text())
	}
	if head&newDetail != 0 {
		v.Detail = c.text()
	}
	v.SpO2.Value, v.Pulse.Value = p.spo2.read(c), p.pulse.read(c)
	v.Perfusion, v.Ratio = p.perfusion.read(c), p.ratio.read(c)
	v.Signal = int(c.byte())
	return v
}

// decimal packs a series of numbers as steps of their last decimal place, of
// which it takes on more as they are needed. Any other number costs 9 bytes.
type decimal struct {
	places int
	units  int64
}

// What a decimal's varint means.
const (
	inFull = iota
	onePlaceMore
	firstStep
)

var tens = [...]float64{1, 10, 100, 1e3, 1e4, 1e5}

func (d *decimal) append(data []byte, v float64) []byte {
	for places := d.places; places < len(tens) && math.Abs(v) < 1e10; places++ {
		units := int64(math.Round(v * tens[places]))
		if math.Float64bits(float64(units)/tens[places]) != math.Float64bits(v) {
			continue
		}
		for ; d.places < places; d.places++ {
			data, d.units = append(data, onePlaceMore), 10*d.units
		}
		step := units - d.units
		d.units = units
		return binary.AppendUvarint(data, firstStep+zigzag(step))
	}
	return appendFloat(append(data, inFull), v)
}

func (d *decimal) read(c *cursor) float64 {
	code := c.uvarint()
	for ; code == onePlaceMore && d.places < len(tens)-1; code = c.uvarint() {
		d.places, d.units = d.places+1, 10*d.units
	}
	if code < firstStep {
		return c.float()
	}
	d.units += unzigzag(code - firstStep)
	return float64(d.units) / tens[d.places]
}
