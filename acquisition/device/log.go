package device

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/encoding/unicode"

	"plethora/acquisition/device/internal/wire"
	"plethora/contracts"
)

// headBytes is how much of a log is read to find its form, its protocol and its rate.
const headBytes = 256 << 10

// Log reads what was captured from a serial device, as raw bytes or as a hex trace.
type Log struct {
	file     *os.File
	stream   io.Reader
	protocol *wire.Protocol
	decoder  *wire.Decoder
	known    contracts.Device // from the head
	buffer   []byte
	samples  []wire.Sample // decoded, and not yet placed
	ended    bool
	err      error // that ended the reading early

	framer
	forcedRate  float64 // the rate that was asked for, or 0
	rateAssumed bool
	lastClock   time.Time // of a waveform's last sample

	// These serve a log of numbers.
	clock        logClock
	numbers      numbers
	arrived      time.Time // when the first of samples came, or zero until that is worked out
	onlyPrintout bool
	refused      int // lines that were old or repeated
}

// OpenLog opens a log of the named driver's protocol. A rate other than 0, in
// samples or lines a second, replaces the log's own time.
func OpenLog(driver, path string, rate float64) (*Log, error) {
	p := wire.Find(driver)
	if p == nil {
		return nil, fmt.Errorf("%q is not a protocol of device logs; choose from %s", driver, strings.Join(wire.Names(), ", "))
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	l := &Log{file: file, protocol: p, decoder: p.NewDecoder(), forcedRate: rate, buffer: make([]byte, 4096)}
	if err := l.inspect(); err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return l, nil
}

// forms are the ways in which a device's bytes may have been saved.
var forms = []func(io.Reader) io.Reader{
	func(r io.Reader) io.Reader { return r },
	newTrace,
	fromUTF16,
	func(r io.Reader) io.Reader { return newTrace(fromUTF16(r)) },
}

func fromUTF16(r io.Reader) io.Reader {
	return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(r)
}

// inspect reads the head to choose the form, check the protocol and begin the epoch.
func (l *Log) inspect() error {
	buffered := bufio.NewReaderSize(l.file, headBytes)
	head, err := buffered.Peek(headBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if len(head) == 0 {
		return errors.New("the log is empty")
	}
	var best []byte
	var likely *wire.Protocol
	ownFit, likelyFit := 0, 0
	for _, form := range forms {
		data, _ := io.ReadAll(form(bytes.NewReader(head))) // a form that fails does not fit
		if fit := l.protocol.Fit(data); fit > ownFit {
			ownFit, best, l.stream = fit, data, form(buffered)
		}
		if p := wire.Guess(data); p != nil && p.Fit(data) > likelyFit {
			likely, likelyFit = p, p.Fit(data)
		}
	}
	if likelyFit > 2*ownFit {
		return fmt.Errorf("this is not a %s log; it looks like %s: try --device %s", l.protocol.Name, likely.Alike(), likely.Alike())
	}
	d := l.protocol.NewDecoder()
	samples := append([]wire.Sample(nil), d.Decode(best)...)
	samples = append(samples, d.End()...)
	switch {
	case len(samples) > 0:
		l.known = d.Device
		return l.beginEpoch(samples, d)
	case d.Complaint == wire.Unlabelled:
		return errors.New(d.Complaint + "; add a first line such as ir,red")
	case d.Complaint != "":
		return errors.New(d.Complaint)
	}
	return fmt.Errorf("no %s samples were found; the log begins %s. It may be cut off, or captured at the wrong baud rate",
		l.protocol.Name, wire.Excerpt(head))
}

// beginEpoch finds the log's rate, and begins its epoch.
func (l *Log) beginEpoch(head []wire.Sample, d *wire.Decoder) error {
	firstLive := slices.IndexFunc(head, func(s wire.Sample) bool { return s.NotLive == "" })
	l.onlyPrintout = firstLive < 0
	first := &head[max(firstLive, 0)]
	rate := cmp.Or(l.forcedRate, first.Rate, clockRate(head), d.OwnRate)
	if rate == 0 {
		rate, l.rateAssumed = d.AssumedRate, true
	}
	switch {
	case rate == 0:
		return errors.New("the log does not say how fast it was sampled; give --rate")
	case first.Kind == wire.Numbers:
		every := 1 / rate
		if !(every >= 1 && every <= 60) || math.Abs(every-math.Round(every)) > 0.05 {
			return fmt.Errorf("a rate of %g is not a line every 1 to 60 whole seconds; leave out --rate", rate)
		}
		if l.forcedRate != 0 {
			l.forcedRate = 1 / math.Round(every)
		}
		rate = 1
	case !(rate >= minRate && rate <= contracts.MaxRate):
		return fmt.Errorf("a rate of %g Hz is outside %d to %d; correct it with --rate", rate, minRate, contracts.MaxRate)
	}
	start := time.Unix(0, 0)
	if first.Clock.After(start) {
		start = first.Clock
	}
	l.framer = framer{epoch: contracts.TimeOf(start), kind: first.Kind, rate: rate}
	l.clock = logClock{timeout: l.protocol.Timeout, now: start}
	l.numbers = numbers{timeout: l.protocol.Timeout}
	l.numbers.begin(start)
	return nil
}

// clockRate measures the rate by the samples' own clock, over the longest
// stretch without a break. It returns 0 if they have none.
func clockRate(samples []wire.Sample) float64 {
	var rate float64
	var longest time.Duration
	from, count := 0, 0
	for i := 1; i < len(samples); i++ {
		count += 1 + samples[i].Lost
		if step := samples[i].Clock.Sub(samples[i-1].Clock); step < 0 || step > pause {
			from, count = i, 0
		} else if span := samples[i].Clock.Sub(samples[from].Clock); span > longest {
			longest, rate = span, float64(count)/span.Seconds()
		}
	}
	return math.Round(rate*100) / 100
}

// Next returns the next frame, or io.EOF after the last.
func (l *Log) Next() (contracts.Frame, error) {
	for len(l.frames) < 2 && l.ahead(0) != nil { // the last frame may still grow
		if l.kind == wire.Numbers {
			l.stepNumbers()
		} else {
			l.stepWave()
		}
	}
	if len(l.frames) == 0 {
		return contracts.Frame{}, cmp.Or(l.err, io.EOF)
	}
	frame := l.frames[0]
	l.trim(len(l.frames) - 1)
	frame.Captured = frame.Epoch.Add(seconds(float64(frame.Index+frame.Count-1) / frame.Rate))
	return frame, nil
}

// ahead returns the sample that comes i after the next, or nil beyond the end.
func (l *Log) ahead(i int) *wire.Sample {
	for i >= len(l.samples) && !l.ended {
		l.read()
	}
	if i >= len(l.samples) {
		return nil
	}
	return &l.samples[i]
}

func (l *Log) read() {
	var samples []wire.Sample
	switch n, err := l.stream.Read(l.buffer); {
	case n > 0:
		samples = l.decoder.Decode(l.buffer[:n])
	case errors.Is(err, io.EOF):
		samples, l.ended = l.decoder.End(), true
	case err != nil:
		l.err, l.ended = fmt.Errorf("%s: %w", l.file.Name(), err), true
	}
	for _, s := range samples {
		if l.forcedRate != 0 {
			s.Rate, s.Clock = l.forcedRate, time.Time{}
		}
		if l.onlyPrintout {
			s.NotLive = ""
		}
		l.samples = append(l.samples, s)
	}
}

// stepWave places the next sample of a waveform.
func (l *Log) stepWave() {
	s := &l.samples[0]
	if s.Kind != l.kind { // a log has one epoch, and so one kind
		l.next += int64(1 + s.Lost)
	} else {
		if gap := s.Clock.Sub(l.lastClock); gap > pause && gap <= longGap {
			s.Lost = int(math.Round(gap.Seconds()*l.rate)) - 1
		}
		l.add(s, time.Time{})
	}
	l.lastClock, l.samples = s.Clock, l.samples[1:]
}

// stepNumbers takes the next line as if it came live, or reports one of the seconds before it.
func (l *Log) stepNumbers() {
	if l.arrived.IsZero() {
		var clockSet bool
		l.arrived, clockSet = l.clock.arrival(l.ahead)
		if clockSet {
			l.numbers.freshness = freshness{}
		}
	}
	now := l.arrived
	if !l.numbers.overdue(now) {
		if !l.numbers.add(&l.samples[0], now) {
			l.refused++
		}
		l.arrived, l.samples = time.Time{}, l.samples[1:]
		if l.ahead(0) == nil { // no later line can come for this second
			now = now.Add(time.Second / 2)
		}
	}
	if s, ok := l.numbers.next(now); ok {
		l.add(cmp.Or(s, absence(contracts.ReasonGap, cmp.Or(l.numbers.refusal, "the log has no line for this second"))), time.Time{})
	}
}

// Device describes the device, as far as the log does.
func (l *Log) Device() contracts.Device {
	d := l.known
	d.Model, d.Serial, d.Firmware = cmp.Or(d.Model, l.decoder.Device.Model), cmp.Or(d.Serial, l.decoder.Device.Serial), cmp.Or(d.Firmware, l.decoder.Device.Firmware)
	return d
}

// Notes says what was passed over or assumed in the part read so far.
func (l *Log) Notes() []string {
	var notes []string
	if d := l.decoder; d.Skipped > 0 {
		notes = append(notes, fmt.Sprintf("%d of %d bytes were not %s, or were cut off, and were passed over", d.Skipped, d.Skipped+d.Understood, l.protocol.Name))
	}
	if l.clock.resets > 0 {
		notes = append(notes, fmt.Sprintf("the log's clock goes back or leaps at %d of its lines; each was taken to follow the line before", l.clock.resets))
	}
	if l.refused > 0 {
		notes = append(notes, fmt.Sprintf("%d lines were old or repeated (a printout, a backlog or a stopped clock), and were passed over", l.refused))
	}
	if l.rateAssumed {
		notes = append(notes, fmt.Sprintf("the rate was taken to be %g Hz; the board's is a little lower, and so is the true pulse rate: give --rate if it is known", l.rate))
	}
	if l.onlyPrintout {
		notes = append(notes, "the log is a printout of the oximeter's trend, and was read by the times printed in it")
	}
	return notes
}

// Close closes the file.
func (l *Log) Close() error { return l.file.Close() }
