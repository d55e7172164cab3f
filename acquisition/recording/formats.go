package recording

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"plethora/internal/contec"
	"plethora/internal/edf"
	"plethora/internal/table"
	"plethora/internal/vital"
	"plethora/internal/wfdb"
)

// fineSuffix ends the label of the signal in which Plethora's EDF exports keep
// what 16 bits cannot hold.
const fineSuffix = " fine"

func cleaned(text string) string { return table.Clean([]byte(text)) }

func (s *source) openEDF(file io.ReaderAt, size int64, options Options) error {
	f, err := edf.Open(file, size)
	if err != nil {
		return err
	}
	s.format, s.start = "EDF", f.Start
	s.readMarks(f.Words)
	var channels []channel
	for i, head := range f.Signals {
		channels = append(channels, channel{label: cleaned(head.Label), unit: cleaned(head.Unit), rate: head.Rate, open: func() (signal, error) {
			coarse, err := f.Samples(i)
			j := slices.IndexFunc(f.Signals, func(other edf.Signal) bool { return other.Label == head.Label+fineSuffix && other.Rate == head.Rate })
			if err != nil || j < 0 {
				return coarse, err
			}
			fine, err := f.Samples(j)
			return sum{coarse, fine}, err
		}})
	}
	return s.openSignals(channels, options)
}

// sum adds two signals of one rate.
type sum struct{ signal, fine signal }

func (s sum) Progress() float64 { return s.signal.Progress() }

func (s sum) Next() (at, value float64, err error) {
	at, value, err = s.signal.Next()
	if err != nil {
		return 0, 0, err
	}
	_, fine, err := s.fine.Next()
	return at, value + fine, err
}

func (s *source) openWFDB(path string, options Options) error {
	record, err := wfdb.Open(os.DirFS(filepath.Dir(path)), filepath.Base(path))
	if err != nil {
		return err
	}
	s.format, s.start = "WFDB", record.Start
	for _, comment := range record.Comments {
		if strings.HasPrefix(comment, "Plethora") { // and not a nurse's note that has the word
			s.readMarks(strings.Fields(comment))
		}
	}
	var channels []channel
	for i, head := range record.Signals {
		channels = append(channels, channel{label: cleaned(head.Label), unit: cleaned(head.Unit), rate: head.Rate, open: func() (signal, error) {
			samples, err := record.Samples(i)
			if err != nil {
				return nil, err
			}
			s.files = append(s.files, samples)
			if s.choice.kind != plethKind {
				return samples, nil
			}
			pleth := &unwrapped{Samples: samples}
			s.remarks = pleth.remarks
			return pleth, nil
		}})
	}
	return s.openSignals(channels, options)
}

// unwrapped undoes the overflow of a pleth that is too tall for its format,
// where each trough would otherwise count as a second beat.
type unwrapped struct {
	*wfdb.Samples
	last, offset float64
	wraps        int
}

func (u *unwrapped) Next() (at, value float64, err error) {
	at, value, err = u.Samples.Next()
	if err != nil || math.IsNaN(value) {
		return at, value, err
	}
	if step, span := value-u.last, u.Span(); math.Abs(step) > 0.8*span && at > 0 {
		u.offset -= math.Copysign(span, step)
		u.wraps++
	}
	u.last = value
	return at, value + u.offset, nil
}

func (u *unwrapped) remarks() []string {
	if u.wraps == 0 {
		return nil
	}
	return []string{fmt.Sprintf("the pleth overflows its format in %d places, where it was joined up again", u.wraps)}
}

// readMarks takes what one of Plethora's own exports says of itself.
func (s *source) readMarks(words []string) {
	if !slices.Contains(words, "Plethora") {
		return
	}
	s.exported = true
	s.simulated = s.simulated || slices.Contains(words, "simulated")
	for _, word := range words {
		if count, ok := strings.CutPrefix(word, "full_scale="); ok {
			if v, err := strconv.ParseFloat(count, 64); err == nil && v > 0 && v < 1e30 {
				s.fullScale = v
			}
		}
	}
}

func (s *source) openContec(file io.ReaderAt, size int64, options Options) error {
	f, err := contec.Open(file, size)
	if err != nil {
		return err
	}
	s.format, s.start = "Contec", f.Start
	var channels []channel
	for i, label := range contec.Labels {
		channels = append(channels, channel{label: label, rate: 1, open: func() (signal, error) { return f.Samples(i), nil }})
	}
	return s.openSignals(channels, options)
}

func (s *source) openVital(file io.ReaderAt, size int64, options Options) error {
	f, err := vital.Open(file, size)
	if err != nil {
		return err
	}
	s.format, s.start = "VitalDB", time.Unix(0, 0).UTC()
	var channels []channel
	for i, t := range f.Tracks {
		// A record bears the time of its arrival. One that is lost must still show as a gap.
		const mostJitter = 0.25
		ch := channel{label: cleaned(t.Label), unit: cleaned(t.Unit), rate: t.Rate, first: t.First, jitter: mostJitter}
		if t.Period > 0 {
			ch.jitter = min(mostJitter, 0.6*t.Period)
		}
		if t.Rate == 0 {
			ch.rate = paceOfNumbers([]float64{t.Period}).rate
		}
		ch.open = func() (signal, error) { return f.Samples(i) }
		channels = append(channels, ch)
	}
	return s.openSignals(channels, options)
}
