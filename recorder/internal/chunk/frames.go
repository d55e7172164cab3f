package chunk

import (
	"encoding/binary"

	"plethora/contracts"
)

// A frame opens with a byte that says what it holds, and what follows because
// it differs from the frame before.
const (
	hasLight = 1 << iota
	hasPleth
	isFinished
	newCount
	newSetup
	newReason
	hasReported
)

const maxCount = 4 * contracts.MaxRate

// Frames packs consecutive frames. The zero value starts a chunk.
type Frames struct {
	count          int64
	setup          setup
	reason         contracts.Reason
	detail         string
	red, ir, pleth history
	reported       Vitals
}

type setup struct {
	averaging int
	probe     string
	fullScale float64
}

// Append adds a valid frame to data. Of its stamp, only the count, the
// averaging and the probe are kept; the rest is the same for a whole chunk.
func (p *Frames) Append(data []byte, f *contracts.Frame) []byte {
	now := setup{f.Averaging, f.Probe, f.FullScale}
	head := flag(len(f.IR) > 0, hasLight) | flag(len(f.Pleth) > 0, hasPleth) | flag(f.Finished, isFinished) |
		flag(f.Count != p.count, newCount) | flag(now != p.setup, newSetup) |
		flag(f.Reason != p.reason || f.Detail != p.detail, newReason) | flag(len(f.Reported) > 0, hasReported)
	p.count, p.setup, p.reason, p.detail = f.Count, now, f.Reason, f.Detail
	data = append(data, head)
	if head&newCount != 0 {
		data = binary.AppendUvarint(data, uint64(f.Count))
	}
	if head&newSetup != 0 {
		data = appendText(binary.AppendUvarint(data, uint64(f.Averaging)), f.Probe)
		data = new(decimal).append(data, f.FullScale)
	}
	if head&newReason != 0 {
		data = appendText(appendText(data, string(f.Reason)), f.Detail)
	}
	if head&hasReported != 0 {
		data = binary.AppendUvarint(data, uint64(len(f.Reported)))
		for i := range f.Reported {
			data = p.reported.Append(data, &f.Reported[i])
		}
	}
	w := bitWriter{data: data}
	if head&hasLight != 0 {
		w.block(&p.red, f.Red)
		w.block(&p.ir, f.IR)
	}
	if head&hasPleth != 0 {
		w.block(&p.pleth, f.Pleth)
	}
	return w.finish()
}

// ReadFrames calls each with every frame of a chunk. Their stamps are copies of
// first, with the index moving on.
func ReadFrames(data []byte, first contracts.Stamp, each func(*contracts.Frame)) error {
	var p Frames
	c := cursor{data: data}
	for c.more() {
		f := contracts.Frame{Stamp: first}
		p.read(&c, &f)
		if !c.damaged {
			each(&f)
		}
		first.Index += f.Count
	}
	return c.err()
}

func (p *Frames) read(c *cursor, f *contracts.Frame) {
	head := c.byte()
	if head&newCount != 0 {
		p.count = int64(c.uvarint())
	}
	if head&newSetup != 0 {
		p.setup = setup{int(c.uvarint()), c.text(), new(decimal).read(c)}
	}
	if head&newReason != 0 {
		p.reason, p.detail = contracts.Reason(c.text()), c.text()
	}
	if head&hasReported != 0 {
		for n := c.uvarint(); n > 0 && !c.damaged; n-- {
			f.Reported = append(f.Reported, *p.reported.read(c))
		}
	}
	if p.count < 1 || p.count > maxCount {
		c.damaged = true
		return
	}
	f.Count, f.Averaging, f.Probe, f.FullScale = p.count, p.setup.averaging, p.setup.probe, p.setup.fullScale
	f.Finished, f.Reason, f.Detail = head&isFinished != 0, p.reason, p.detail
	r := bitReader{data: c.data}
	if head&hasLight != 0 {
		f.Red, f.IR = r.block(&p.red, int(p.count)), r.block(&p.ir, int(p.count))
	}
	if head&hasPleth != 0 {
		f.Pleth = r.block(&p.pleth, int(p.count))
	}
	c.take((r.at + 7) / 8)
}
