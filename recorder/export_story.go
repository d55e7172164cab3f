package recorder

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"plethora/contracts"
	"plethora/internal/episodes"
	"plethora/internal/figures"
)

// story is what an export tells beside its signals. In an anonymous export it has no
// note and no name, not even of staff.
type story struct {
	chart
	episodes []*episodes.Episode
	summary  []string
}

func (r *Record) story(ctx context.Context, sel selection, events []contracts.Event, anonymous bool) (*story, error) {
	found, err := r.episodes(ctx, sel)
	if err != nil {
		return nil, err
	}
	s := &story{chart: chartOf(events, sel), episodes: found}
	if anonymous {
		s.Notes = slices.DeleteFunc(s.Notes, func(n writtenNote) bool { return n.Text != "" })
		for i := range s.Notes {
			s.Notes[i].By = ""
		}
		for _, e := range s.episodes {
			e.AnsweredBy = ""
		}
	}
	whole := extent(sel.stays)
	f, err := r.figures(ctx, selection{sel.stays, max(sel.from, whole.from), min(sel.to, whole.to)}, events)
	s.summary = summaryOf(&f.SpO2)
	return s, err
}

// summaryOf puts the histogram and the time in target into words.
func summaryOf(spo2 *figures.SpO2) (lines []string) {
	if spo2.Good == 0 {
		return nil
	}
	var bands []string
	for _, b := range spo2.Bands {
		bands = append(bands, fmt.Sprintf("%d-%d %% for %d s", b.Low, b.High, b.Seconds))
	}
	lines = append(lines, "Histogram of good SpO2: "+strings.Join(bands, ", "))
	if t := spo2.Target; t != (figures.InTarget{}) {
		lines = append(lines, fmt.Sprintf("Good SpO2 was in target for %d s, below it for %d s and above it for %d s (%d s on oxygen)", t.In, t.Below, t.Above, t.AboveOnOxygen))
	}
	return lines
}

func byWhom(name string) string {
	if name == "" {
		return ""
	}
	return " by " + name
}

func answerText(e *episodes.Episode) string {
	if e.Answer == "" {
		return ""
	}
	return fmt.Sprintf("%s%s after %.0f s", e.Answer, byWhom(e.AnsweredBy), e.Answered.Sub(e.Start).Seconds())
}

func episodeName(e *episodes.Episode) string { return fmt.Sprintf("%s (%s)", e.Condition, e.Priority) }

func (n *writtenNote) text() string {
	if n.Mark != "" {
		return "Mark" + byWhom(n.By) + ": " + n.Mark
	}
	return "Note" + byWhom(n.By) + ": " + n.Text
}

func (o *oxygen) text() string {
	if o.Device == "" {
		return "Oxygen: not charted"
	}
	text := "Oxygen: " + o.Device
	if o.Flow > 0 {
		text += fmt.Sprintf(", %g L/min", o.Flow)
	}
	if o.Percent > 0 {
		text += fmt.Sprintf(", %d %%", o.Percent)
	}
	return text
}

func (t *target) text() string {
	if t.Low == 0 {
		return "Target: none"
	}
	return fmt.Sprintf("Target: SpO2 %d-%d %%", t.Low, t.High)
}

// storyNotes tells the story as the notes of an EDF+ or WFDB file.
func (x *export) storyNotes() (notes []note) {
	locate := x.locator()
	// add gives the true time of what the file has no place for.
	add := func(at contracts.Time, lasts float64, text string) {
		second := locate(at)
		if x.timeOf(int64(second)).Sub(at).Abs() > legGap*time.Second {
			text += " (at " + at.Time().Format(time.DateTime) + ")"
		}
		notes = append(notes, note{second, lasts, text})
	}
	for _, line := range x.story.summary {
		notes = append(notes, note{0, 0, line})
	}
	for _, e := range x.story.episodes {
		parts, end := []string{"Alarm " + episodeName(e), e.Worst.String(), answerText(e)}, e.End
		if end == 0 {
			parts, end = append(parts, "not ended"), allTime
		}
		if from, to := locate(e.Start), locate(end); to > 0 && from < float64(x.seconds) {
			add(e.Start, max(0, to-from), strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ", "))
		}
	}
	for _, o := range x.story.Oxygen {
		add(o.From, 0, o.text())
	}
	for _, t := range x.story.Targets {
		add(t.From, 0, t.text())
	}
	for _, n := range x.story.Notes {
		add(n.At, 0, n.text())
	}
	return notes
}
