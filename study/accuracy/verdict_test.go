package accuracy

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"plethora/study/internal/paired"
)

// row is one line of a sound study: 12 described adults, and 300 pairs from 70 to 100 %.
type row struct {
	n                                       int
	reference, spo2, pulse, ecg             float64
	subject, age, sex, monk, exclude, notes string
}

func table(edit func(*row)) string {
	text := "subject,sao2,spo2,age,sex,Monk,health,exclude,notes,PR,ECG HR\n"
	for n := range 300 {
		r := row{n: n, reference: 70.05 + float64(n)/10, subject: fmt.Sprint("s", n%12), age: fmt.Sprint(20 + n%12), sex: "f", monk: fmt.Sprint(2 + n%3*4)}
		r.spo2, r.ecg = min(math.Round(r.reference+float64(n%5-2)), 100), float64(50+n/3)
		r.pulse = r.ecg + float64(n%2*4-2)
		edit(&r)
		text += fmt.Sprintf("%s,%.2f,%g,%s,%s,%s,well,%s,%s,%g,%g\n", r.subject, r.reference, r.spo2, r.age, r.sex, r.monk, r.exclude, r.notes, r.pulse, r.ecg)
	}
	return text
}

func TestABadStudyDoesNotPass(t *testing.T) {
	// It reads 4.2 too high, which its display's limit hides at the top.
	capped := func(r *row, limit float64) { r.spo2 = min(math.Round(r.reference+4+float64(r.n%3-1)*1.2), limit) }
	for _, test := range []struct {
		name, verdict, check string
		edit                 func(*row)
	}{
		{"a sound one", "passed", "", func(*row) {}},
		{"described on each subject's first row", "passed", "", func(r *row) {
			if r.n >= 12 {
				r.age, r.sex = "", ""
			}
		}},
		{"a display that stops at 99", "failed", "", func(r *row) { capped(r, 99) }},
		{"one reading of 101", "failed", "", func(r *row) { capped(r, 100+float64(r.n/299)) }},
		{"one reading of 100 above 99", "failed", "", func(r *row) { capped(r, 99+float64(r.n/299)) }},
		{"an empty description", "incomplete", "description", func(r *row) { r.sex, r.monk = "", "n/a" }},
		{"half excluded", "incomplete", "exclusions", func(r *row) { r.exclude = []string{"", "bad draw"}[r.n/12%2] }},
		{"nearly all from one subject", "incomplete", "balance", func(r *row) { r.subject = fmt.Sprint("s", max(r.n-290, 0)) }},
		{"children", "incomplete", "age", func(r *row) { r.age = "6 y" }},
		{"infants", "incomplete", "age", func(r *row) { r.age = "20 months" }},
		{"marked as simulated", "incomplete", "people", func(r *row) { r.notes = "Simulator" }},
		{"too exact for people", "incomplete", "people", func(r *row) { r.spo2 = math.Round(r.reference - 1) }},
	} {
		r := assess(t, save(t, table(test.edit)), Options{Low: 70, High: 100})
		if r.Verdict != test.verdict || *r.Arms > 4 || test.check != "" && !slices.Contains(r.Shortcomings(), test.check) {
			t.Errorf("%s: %s, with Arms %.2f, failing %v", test.name, r.Verdict, *r.Arms, r.Shortcomings())
		}
	}
}

func TestALawfulExtraRangePasses(t *testing.T) {
	low := table(func(r *row) { r.reference, r.spo2 = r.reference-10, r.spo2-15 })
	for _, test := range []struct {
		text    string
		options Options
		verdict string
		claim   float64
	}{
		{table(func(*row) {}), Options{Low: 90, High: 100}, "passed", 1.3},
		{low, Options{Low: 60, High: 80}, "passed", 5.2},
		{low, Options{Low: 60, High: 80, Claim: 6}, "passed", 6},
		{low, Options{Low: 60, High: 80, Claim: 5}, "failed", 5},
		{low, Options{Low: 60, High: 90}, "incomplete", 5.2},
	} {
		if r := assess(t, save(t, test.text), test.options); r.Verdict != test.verdict || r.Claim != test.claim {
			t.Errorf("%+v: %s with a claim of %g, failing %v", test.options, r.Verdict, r.Claim, r.Shortcomings())
		}
	}
}

func TestThePulseRateIsJudged(t *testing.T) {
	both := save(t, table(func(*row) {}))
	for _, test := range []struct {
		claim, low, high float64
		verdict          string
	}{{0, 0, 0, "passed"}, {2, 50, 150, "passed"}, {1.9, 0, 0, "failed"}, {3, 30, 250, "incomplete"}} {
		r := assess(t, both, Options{Low: 70, High: 100, PulseClaim: test.claim, PulseLow: test.low, PulseHigh: test.high})
		if _, words := r.Conclusion(); r.Verdict != test.verdict || *r.Pulse.Arms != 2 || !strings.HasPrefix(words, strings.ToUpper(test.verdict)) {
			t.Errorf("%+v: %s, %s", test, r.Verdict, words)
		}
	}
	alone := "Reference pulse (bpm);Pulse rate\n" + strings.Repeat("40;43\n200;197\n120;0\n", 20)
	r, err := Assess(save(t, alone), standard)
	if err != nil {
		t.Fatal(err)
	}
	if p := r.Data.(*paired.PulseResult); p.Pairs != 40 || *p.Arms != 3 || p.Low != 40 || p.High != 200 || p.Verdict != "incomplete" {
		t.Errorf("a third of the readings missing: %+v", p)
	}
	if _, err := Assess(save(t, "sao2,spo2\n90,91\n"), Options{Low: 70, High: 100, PulseClaim: 3}); err == nil {
		t.Error("a claim of pulse rate passes without pulse rates")
	}
}

func TestBiasBySkinToneStandsBesideTheNewerRules(t *testing.T) {
	for heading, tones := range map[string][3]string{
		"Monk": {"4", "5", "8"}, "MST": {"A", "G", "J"}, "Fitzpatrick": {"2", "3", "5"}, "Skin type": {"I", "IV", "VI"},
		"ITA": {"45", "0", "-40"}, "skin": {"Fair", "medium", "very dark"},
	} {
		text := table(func(r *row) {
			r.monk, r.spo2 = tones[r.n%3], r.spo2-3+float64(r.n%3)
		})
		r := assess(t, save(t, strings.Replace(text, "Monk", heading, 1)), standard)
		s := r.SkinTones
		if s == nil {
			t.Fatalf("%s: no tones", heading)
		}
		near(t, heading+": dark less light", *s.Gaps[1].Difference, 2, 0.1)
		if i := s.Gaps[1].Interval; !(i.Lower < 2 && i.Upper > 2) || s.Tones[2].Subjects != 4 || s.Tones[2].BiasInterval == nil {
			t.Errorf("%s: %v, %+v", heading, i, s.Tones)
		}
		if within3, within1 := s.Rules[5].Met, s.Rules[6].Met; !*within3 || *within1 || r.Verdict != "passed" {
			t.Errorf("%s: %s, with %+v", heading, r.Verdict, s.Rules)
		}
	}
}
