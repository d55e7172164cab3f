// Package calibration fits a probe's curve to a desaturation study.
package calibration

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"plethora/acquisition/recording"
	"plethora/contracts"
	"plethora/internal/probe"
	"plethora/internal/report"
	"plethora/study/internal/paired"
)

const maxSubjects = 1000

// Options describe the probe and say how to read the study.
type Options struct {
	// Probe is the profile's name and description; the curve and claims are added.
	Probe contracts.Profile
	// StudyOnPeople is the user's statement of which study on people this is.
	// Without one, no profile is validated.
	StudyOnPeople string
	// ReferenceArms is the reference's own error, if it is a second oximeter.
	ReferenceArms float64
	// Columns and Groups are for the table of references, as for accuracy.
	Columns map[string]string
	Groups  []string
	// Recordings are files named after their subjects, for a table that names none.
	Recordings []string
	// Reading applies to every recording.
	Reading recording.Options
}

// Validate says what is wrong with the options, if anything.
func (o *Options) Validate() error {
	if probe.Builtin()[o.Probe.Name] != nil {
		return fmt.Errorf("--name: %s is a built-in profile; choose another name", o.Probe.Name)
	}
	trial := o.Probe
	trial.Curve, trial.Provenance = probe.Builtin()[probe.Generic].Curve, "trial"
	return errors.Join(probe.Write(io.Discard, &trial), paired.CheckReferenceArms(o.ReferenceArms),
		paired.CheckRoles(o.Columns, "time", "recording"), o.Reading.Validate())
}

// result is the JSON form of the report.
type result struct {
	Profile *contracts.Profile `json:"profile"`
	// Doubts say why the profile is not validated.
	Doubts    []string `json:"not_validated_because"`
	Simulated bool     `json:"simulated"`
	// FitArms is the curve's error on its own data, and Arms that on each subject
	// of a curve fitted to the others.
	FitArms  float64        `json:"fit_arms"`
	Arms     float64        `json:"leave_one_subject_out_arms"`
	Accuracy *paired.Result `json:"leave_one_subject_out"`
	Sessions []*session     `json:"recordings"`
	Points   []point        `json:"points"`
}

// Fit reads a table of timed references and the recordings that it names. It
// returns the profile, and a report of the evidence for it.
func Fit(ctx context.Context, path string, o Options) (*contracts.Profile, *report.Report, error) {
	if err := o.Validate(); err != nil {
		return nil, nil, err
	}
	study, sessions, columns, err := readReferences(path, &o)
	if err != nil {
		return nil, nil, err
	}
	r := &result{Profile: &o.Probe, Sessions: sessions}
	for _, s := range sessions {
		points, err := s.pair(ctx, o.Reading, study.Pairs)
		if err != nil {
			return nil, nil, err
		}
		r.Points, r.Simulated = append(r.Points, points...), r.Simulated || s.Simulated
	}
	study.Low, study.High, study.Claim, study.ReferenceArms = probe.MainLow, probe.MainHigh, probe.ArmsLimit, o.ReferenceArms
	if err := r.crossValidate(study); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	facts := [][2]string{{"References", filepath.Base(path)}, {"SHA-256", paired.Digest(path)}, {"Columns", columns}}
	r.judge(strings.TrimSpace(o.StudyOnPeople), facts[0][1]+" (SHA-256 "+facts[1][1]+")")
	return r.Profile, r.report(facts), nil
}

// crossValidate fits the curve, and reads each subject by a curve that was fitted without them.
func (r *result) crossValidate(study *paired.Study) error {
	var subjects []string
	for _, s := range r.Sessions {
		if s.Paired > 0 && !slices.Contains(subjects, s.Subject) {
			subjects = append(subjects, s.Subject)
		}
	}
	if len(subjects) < 2 || len(subjects) > maxSubjects {
		return fmt.Errorf("a curve needs 2 to %d subjects with a reference on a plateau, and there are %d%s", maxSubjects, len(subjects), excluded(study.Pairs))
	}
	whole, err := fit(r.Points)
	if err != nil {
		return err
	}
	r.Profile.Curve = whole.Curve
	readings := map[int]float64{} // by line
	for _, subject := range subjects {
		others, err := fit(slices.DeleteFunc(slices.Clone(r.Points), func(p point) bool { return p.Subject == subject }))
		if err != nil {
			return fmt.Errorf("without subject %s, %w", subject, err)
		}
		for _, p := range r.Points {
			if p.Subject == subject {
				readings[p.Line] = probe.SpO2(others, p.Ratio)
				r.FitArms += math.Pow(probe.SpO2(whole, p.Ratio)-p.Reference, 2)
			}
		}
	}
	for _, p := range study.Pairs {
		if p.Excluded == "" {
			p.SpO2 = readings[p.Line]
		}
	}
	r.Accuracy, err = study.Assess()
	if err != nil {
		return err
	}
	r.FitArms, r.Arms = math.Sqrt(r.FitArms/float64(len(r.Points))), *r.Accuracy.Arms
	return nil
}

// excluded says why references were not paired, for an error.
func excluded(pairs []*paired.Pair) (text string) {
	counts := map[string]int{}
	for _, p := range pairs {
		counts[p.Excluded]++
	}
	for _, why := range slices.Sorted(maps.Keys(counts)) {
		if why != "" {
			text += fmt.Sprintf("; %d left out: %s", counts[why], why)
		}
	}
	return text
}

// judge decides whether the profile is validated, and writes its provenance.
func (r *result) judge(statement, source string) {
	r.Doubts = []string{}
	doubt := func(applies bool, why string) {
		if applies {
			r.Doubts = append(r.Doubts, why)
		}
	}
	doubt(r.Simulated, "its recordings are simulated, and a simulator can never show accuracy on people")
	doubt(statement == "", "nobody has stated with --study-on-people that the data come from a study on people")
	doubt(r.Accuracy.Verdict == "failed", "its Arms is above 4.0")
	doubt(len(r.Accuracy.Shortcomings()) > 0, "the study fails these checks: "+strings.Join(r.Accuracy.Shortcomings(), ", "))

	p := r.Profile
	low, high := ratioRange(r.Points)
	p.Provenance = fmt.Sprintf("Fitted by plethora calibrate to %d pairs from %d recordings, with R from %.2f to %.2f; references from %s. "+
		"Leave-one-subject-out Arms is %.2f from 70 to 100 %%, over %d pairs from %d subjects.",
		len(r.Points), len(r.Sessions), low, high, source, r.Arms, r.Accuracy.Pairs, r.Accuracy.Subjects)
	if r.Accuracy.ReferenceArms > 0 {
		p.Provenance += fmt.Sprintf(" The reference is an oximeter with an Arms of %g, which any claim includes.", r.Accuracy.ReferenceArms)
	}
	p.Validated, p.Claims, p.Study = len(r.Doubts) == 0, nil, contracts.Study{}
	if p.Validated {
		p.Provenance += " The study on people, as its user stated: " + statement
		p.Claims = []contracts.Claim{{Of: "spo2", Arms: r.Accuracy.Supported(), Low: probe.MainLow, High: probe.MainHigh}}
		p.Study = contracts.Study{Description: statement, Subjects: r.Accuracy.Subjects, Pairs: r.Accuracy.Pairs}
	} else {
		p.Provenance += " Not validated: " + strings.Join(r.Doubts, "; ") + "."
	}
}
