package recording

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"plethora/internal/emotibit"
	"plethora/internal/table"
)

// openText opens a table, or an EmotiBit's packets.
func (s *source) openText(file io.Reader, name string, options Options) error {
	in := &rewinder{file: file}
	defer in.stopKeeping()
	_, head, err := table.Decode(in)
	if err != nil {
		return err
	}
	packets := emotibit.Detect(head)
	return withoutMisfits(func(misfits []*misfitError) error {
		if err := in.rewind(); err != nil {
			return err
		}
		if packets {
			return s.openEmotiBit(in, options, misfits)
		}
		return s.openTable(in, name, options, misfits)
	})
}

func (s *source) openTable(in io.Reader, fileName string, options Options, misfits []*misfitError) error {
	t, err := readHeader(in, options)
	if err != nil {
		return err
	}
	c, err := newChooser(t.Header, options.Columns, misfits)
	if err != nil {
		return err
	}
	date := columnKeyed(t.Header, "date", "datum", "fecha", "日期")
	c.findTimes(t, date, options.Rate == 0)
	lone := c.loneWave(t)
	if lone != absent {
		if wave := waveNamedBy(fileName); wave != "" && !mentionsPleth.MatchString(fileName) {
			return fmt.Errorf("by its name this is the wave %q, not a pleth; to read it as one, add --column pleth=%d", wave, lone+1)
		}
		c.suggest(plethRole, lone)
	}
	s.format = "CSV"
	s.choice, err = c.choose()
	if err != nil && t.Headerless && lone == absent && len(options.Columns) == 0 && waveFileName.MatchString(fileName) {
		return errors.New("this wave's rows have more than one value, as when a comma is both decimal mark and separator; replace the decimal commas with points")
	} else if err != nil {
		return t.ExplainNames(err)
	}
	if lone != absent {
		s.choice.note("no column is named as an oximeter's, so the one wave, %q, is taken as a pleth", t.Header[lone])
	}
	r := newRows(t, c, &s.choice, date, options)
	if err := s.openRows(c, r, r.stamps, r.clock, options); err != nil {
		return err
	}
	s.simulated, s.remarks = r.simulated, r.remarks
	return nil
}

var (
	// waveFileName matches the names that VSCapture gives its files of one wave each.
	waveFileName = regexp.MustCompile(`(?i)^(.+)WaveExport|DataExport-wave-([^.]+)`)
	// otherWave matches a word for a wave that is no pleth.
	otherWave     = regexp.MustCompile(`(?i)(?:^|\PL)(e[cekm]g|abp|cvp|resp|co2|flow)(?:\PL|$)`)
	mentionsPleth = regexp.MustCompile(`(?i)pleth|ppg`)
)

// waveNamedBy returns the wave that a file's name speaks of, or "".
func waveNamedBy(fileName string) string {
	for _, pattern := range []*regexp.Regexp{waveFileName, otherWave} {
		if parts := pattern.FindStringSubmatch(fileName); parts != nil {
			return strings.Join(parts[1:], "")
		}
	}
	return ""
}

func readHeader(in io.Reader, options Options) (*table.Reader, error) {
	known := func(name string) bool {
		for _, given := range options.Columns {
			if table.Key(given) == table.Key(name) {
				return true
			}
		}
		return isUsual(name)
	}
	t, err := table.Open(in, known)
	if err != nil {
		return nil, err
	}
	isValue := func(name string) bool {
		_, isTime := matchName(name, timeRole)
		return !isTime && known(name)
	}
	if t.Headerless || !slices.ContainsFunc(t.Header, isValue) {
		t.Pivot(isValue)
	}
	return t, nil
}

// columnKeyed returns the first column whose name has one of these keys, or absent.
func columnKeyed(names []string, keys ...string) int {
	return slices.IndexFunc(names, func(name string) bool { return slices.Contains(keys, table.Key(name)) })
}

// newRows prepares to read the chosen columns, and notes what was guessed.
func newRows(t *table.Reader, c *chooser, picked *choice, date int, options Options) *rows {
	r := &rows{table: t, columns: picked.columns, simulatedColumn: columnKeyed(t.Header, "simulated")}
	for role := range roles {
		r.verdicts[role] = columnKeyed(t.Header, role.String()+"quality")
	}
	picked.auxiliary = append([]int{r.simulatedColumn, date}, r.verdicts[:]...)
	for _, name := range options.Columns {
		if _, err := strconv.Atoi(name); err == nil {
			r.byPlace = true
		}
	}
	t.Steady = picked.kind == numbersKind
	if t.AlwaysShort() && picked.kind != numbersKind && !r.byPlace {
		r.byPlace = true
		picked.note("the first rows have fewer cells than the header has names; the cells that are lacking are taken to be the last")
	}
	if !picked.has(timeRole) {
		return r
	}
	r.stamps = newStamps(t, r.columns[timeRole], date)
	if _, usual := matchKey(table.Key(r.stamps.name), timeRole); !usual && !c.named(timeRole) && !t.Headerless && r.stamps.column != date {
		picked.note("column %d, %q, holds a running time, and is taken as the time", r.stamps.column+1, r.stamps.name)
	}
	others := c.found[timeRole][1:]
	if i := slices.IndexFunc(others, func(m match) bool { return isClock(t, m.column) }); i >= 0 && !isClock(t, r.stamps.column) {
		r.clock = newStamps(t, others[i].column, date)
	}
	return r
}

// openRows makes a track of rows, once their start has shown that the chosen
// columns hold what they should.
func (s *source) openRows(c *chooser, rows rowReader, stamps, clock *stamps, options Options) error {
	picked := &s.choice
	hasWaves := c.present(redRole, irRole, plethRole) || slices.ContainsFunc(c.misfits, func(m *misfitError) bool { return errors.Is(m, errTooSlow) })
	line := newTimeline(rows, stamps, clock, options.Rate, hasWaves)
	err := line.measure(picked.kind)
	switch why, notTheTime := errors.AsType[notTheTimeError](err); {
	case notTheTime && len(c.found[timeRole]) > 1:
		return c.reject(picked, timeRole, fmt.Errorf("it %w", why))
	case errors.Is(err, errTooSlow):
		return c.reject(picked, picked.values[0], err)
	case err != nil:
		return err
	}
	if picked.kind == numbersKind {
		for _, r := range picked.values {
			start := line.columnStart(r)
			start.name, start.unit = picked.name(r), rows.unit(r)
			if err := c.checkNumbers(picked, start); err != nil {
				return err
			}
		}
	}
	picked.notes = append(picked.notes, line.notes...)
	s.tracks, s.start, s.clock = []*track{line.track(picked)}, line.start, line.written
	return nil
}
