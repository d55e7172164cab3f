package recorder

import (
	"strconv"
	"strings"
	"time"

	"plethora/contracts"
	"plethora/internal/episodes"
)

// storyColumns end each row of a CSV. No name among them may pass for a measured
// value's, as "oxygen_percent" would, when the file is read again.
var storyColumns = []string{
	"oxygen_device", "oxygen_flow_l_min", "fio2_percent", "target_low", "target_high",
	"episode", "episode_start_utc", "episode_end_utc", "episode_worst", "episode_answer", "notes", "summary",
}

// appendCells appends the cells of a second's row, and takes out of the story what they
// tell. So each episode and note is in one row: the first that does not end before it.
func (s *story) appendCells(cells []string, at contracts.Time, lastRow bool) []string {
	next := at.Add(time.Second)
	care := s.careAt(next - 1)
	cells = append(cells, care.Oxygen.Device, stated(care.Oxygen.Flow), stated(care.Oxygen.Percent), stated(care.Target.Low), stated(care.Target.High))

	var begun []*episodes.Episode
	for ; len(s.episodes) > 0 && (s.episodes[0].Start < next || lastRow); s.episodes = s.episodes[1:] {
		begun = append(begun, s.episodes[0])
	}
	cells = append(cells,
		cellOf(begun, episodeName),
		cellOf(begun, func(e *episodes.Episode) string { return csvTime(e.Start) }),
		cellOf(begun, func(e *episodes.Episode) string { return csvTime(e.End) }),
		cellOf(begun, func(e *episodes.Episode) string { return e.Worst.String() }),
		cellOf(begun, answerText))

	var notes []string
	for ; len(s.Notes) > 0 && (s.Notes[0].At < next || lastRow); s.Notes = s.Notes[1:] {
		n := &s.Notes[0]
		text := n.text() // which begins with a word, so that a spreadsheet keeps "1-2" as text
		if n.At < at || n.At >= next {
			text += " (at " + csvTime(n.At) + ")"
		}
		notes = append(notes, text)
	}
	cells = append(cells, strings.Join(notes, cellDivider), strings.Join(s.summary, cellDivider))
	s.summary = nil
	return cells
}

// cellDivider stands between the entries of one second.
const cellDivider = " | "

func cellOf(all []*episodes.Episode, text func(*episodes.Episode) string) string {
	var texts []string
	for _, e := range all {
		texts = append(texts, text(e))
	}
	return strings.Join(texts, cellDivider)
}

func stated[Number int | float64](n Number) string {
	if n == 0 {
		return ""
	}
	return strconv.FormatFloat(float64(n), 'f', -1, 64)
}

func csvTime(t contracts.Time) string {
	if t == 0 {
		return ""
	}
	return t.Time().Format("2006-01-02T15:04:05.000Z")
}
