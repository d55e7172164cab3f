package calibration

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"plethora/acquisition/recording"
	"plethora/study/internal/paired"
)

// session is one recording, with the references taken during it.
type session struct {
	Path       string `json:"recording"`
	Digest     string `json:"sha256"`
	Subject    string `json:"subject"`
	References int    `json:"references"`
	Paired     int    `json:"paired"`
	Plateaus   int    `json:"plateaus"`
	Simulated  bool   `json:"simulated"`

	ratioSeries ratioSeries
	draws       []draw
}

// draw is one reference: its place among the study's pairs, and its time.
type draw struct {
	pair   int
	second float64
	ratio  float64 // 0 unless paired
}

// readReferences reads the table, and sorts its rows into sessions.
func readReferences(path string, o *Options) (s *paired.Study, sessions []*session, columns string, err error) {
	byPath, rows := map[string]*session{}, 0
	s, columns, err = paired.Read(path, paired.Layout{Columns: o.Columns, Groups: o.Groups, Needs: "time", Row: func(sheet *paired.Sheet, p *paired.Pair) error {
		rows++
		if p.Excluded != "" {
			return nil
		}
		second, err := sheet.Number("time")
		if err != nil || math.IsNaN(second) {
			return fmt.Errorf("line %d: the time %.40q is not in seconds since the recording's first sample", p.Line, sheet.Text("time"))
		}
		file, err := recordingOf(sheet.Text("recording"), p.Subject, filepath.Dir(path), o.Recordings)
		if err != nil {
			return fmt.Errorf("line %d: %w", p.Line, err)
		}
		p.Subject = cmp.Or(p.Subject, stem(file))
		if byPath[file] == nil {
			byPath[file] = &session{Path: file, Subject: p.Subject}
			sessions = append(sessions, byPath[file])
		}
		own := byPath[file]
		if own.Subject != p.Subject {
			return fmt.Errorf("line %d: %s is the recording of subject %s already; give each subject their own", p.Line, file, own.Subject)
		}
		own.draws = append(own.draws, draw{pair: rows - 1, second: second})
		return nil
	}})
	return s, sessions, columns, err
}

// recordingOf finds a row's recording: the file that it names, or else the one
// among those given that is named after its subject.
func recordingOf(named, subject, folder string, given []string) (string, error) {
	want := cmp.Or(named, subject)
	if i := slices.IndexFunc(given, func(path string) bool {
		return strings.EqualFold(stem(path), want) || filepath.Base(path) == want
	}); i >= 0 {
		return given[i], nil
	}
	switch named = filepath.FromSlash(strings.ReplaceAll(named, `\`, "/")); {
	case named == "":
		return "", fmt.Errorf("subject %q has no recording; name it in a column \"recording\", or give a file named after the subject", subject)
	case filepath.IsAbs(named):
		return filepath.Clean(named), nil
	}
	return filepath.Join(folder, named), nil
}

func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

// pair finds R for each of the session's references, and excludes the pairs that
// are not on a plateau.
func (s *session) pair(ctx context.Context, options recording.Options, pairs []*paired.Pair) (points []point, err error) {
	s.ratioSeries, err = readRatios(ctx, s.Path, options)
	if err != nil {
		return nil, err
	}
	s.Digest, s.Simulated, s.References = paired.Digest(s.Path), s.ratioSeries.simulated, len(s.draws)
	slices.SortStableFunc(s.draws, func(a, b draw) int { return cmp.Compare(a.second, b.second) })
	last := draw{second: math.Inf(-1)}
	for i, d := range s.draws {
		p := pairs[d.pair]
		d.ratio, p.Excluded = s.ratioSeries.plateau(int(max(-1, min(d.second, 1e9))))
		if p.Excluded == "" && d.second-last.second < windowSeconds {
			p.Excluded = tooSoonAfter
		}
		if p.Excluded != "" {
			continue
		}
		if !steady(d.ratio, last.ratio) {
			s.Plateaus++
		}
		s.draws[i], last, points = d, d, append(points, point{p.Subject, p.Line, d.ratio, p.Reference})
	}
	s.Paired = len(points)
	return points, nil
}
