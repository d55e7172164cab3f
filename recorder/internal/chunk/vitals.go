package chunk

import (
	"encoding/binary"
	"math"

	"plethora/contracts"
)

// A run of vitals, alone or inside frames, opens with versionMark and a version
// byte. Version 1 has neither, and is otherwise the same as version 2.
//
// From version 3 a third byte says how many of the quantities that follow SpO2
// and the pulse rate end each second, so another needs no new version.
const (
	vitalsVersion = 3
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
	afterwards
)

// Vitals packs one second after another. The zero value starts a chunk.
type Vitals struct {
	version                       byte // 0 before the first second
	last                          contracts.Vitals
	spo2, pulse, perfusion, ratio decimal
	later                         []laterQuantity
}

func marks(v *contracts.Vitals) byte {
	return flag(v.PulseOnly, pulseOnly) | flag(v.SpO2Only, spo2Only) | flag(v.BatteryLow, batteryLow) | flag(v.Afterwards, afterwards)
}

// Append adds valid vitals to data.
func (p *Vitals) Append(data []byte, v *contracts.Vitals) []byte {
	if p.version == 0 {
		p.version = vitalsVersion
		data = append(data, versionMark, p.version, byte(len(laterQuantities)))
		p.later = make([]laterQuantity, len(laterQuantities))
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
	data = append(data, byte(v.Signal))
	for i, q := range laterQuantities {
		data = p.later[i].append(data, *q.Of(v), *q.Reason(v))
	}
	return data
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
		if p.version >= 3 {
			p.later = make([]laterQuantity, c.byte())
		}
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
		v.PulseOnly, v.SpO2Only, v.BatteryLow, v.Afterwards = m&pulseOnly != 0, m&spo2Only != 0, m&batteryLow != 0, m&afterwards != 0
		v.Reason = contracts.Reason(c.text())
	}
	if head&newDetail != 0 {
		v.Detail = c.text()
	}
	v.SpO2.Value, v.Pulse.Value = p.spo2.read(c), p.pulse.read(c)
	v.Perfusion, v.Ratio = p.perfusion.read(c), p.ratio.read(c)
	v.Signal = int(c.byte())
	for i := range p.later {
		l := &p.later[i]
		l.read(c)
		if i < len(laterQuantities) { // a later build may know more
			*laterQuantities[i].Of(v), *laterQuantities[i].Reason(v) = l.measure, l.reason
		}
	}
	return v
}

var laterQuantities = contracts.Quantities[2:]

// A later quantity opens with a byte that holds its quality in the two lowest
// bits. The next say what follows because it differs from the second before.
const (
	newOwnValue = 1 << (2 + iota)
	newOwnAge
	newOwnReason
)

// laterQuantity packs one of [laterQuantities], and holds its last second.
type laterQuantity struct {
	measure contracts.Measure
	reason  contracts.Reason
	value   decimal
}

func (l *laterQuantity) append(data []byte, m contracts.Measure, reason contracts.Reason) []byte {
	head := byte(m.Quality) | flag(m.Value != l.measure.Value, newOwnValue) | flag(m.Age != l.measure.Age, newOwnAge) | flag(reason != l.reason, newOwnReason)
	l.measure, l.reason = m, reason
	data = append(data, head)
	if head&newOwnValue != 0 {
		data = l.value.append(data, m.Value)
	}
	if head&newOwnAge != 0 {
		data = binary.AppendUvarint(data, uint64(m.Age))
	}
	if head&newOwnReason != 0 {
		data = appendText(data, string(reason))
	}
	return data
}

func (l *laterQuantity) read(c *cursor) {
	head := c.byte()
	l.measure.Quality = contracts.Quality(head & 3)
	if head&newOwnValue != 0 {
		l.measure.Value = l.value.read(c)
	}
	if head&newOwnAge != 0 {
		l.measure.Age = int(c.uvarint())
	}
	if head&newOwnReason != 0 {
		l.reason = contracts.Reason(c.text())
	}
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
