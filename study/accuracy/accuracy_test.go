package accuracy

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"plethora/internal/report"
	"plethora/internal/testenv"
	"plethora/study/internal/paired"
)

var standard = Options{Low: 70, High: 100, Claim: 4}

func save(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "study.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func assess(t *testing.T, path string, o Options) *paired.Result {
	t.Helper()
	r, err := Assess(path, o)
	if err != nil {
		t.Fatal(err)
	}
	for _, format := range []string{"text", "json", "html"} {
		var out strings.Builder
		if err := r.Write(&out, format); err != nil || strings.Contains(out.String(), "NaN") {
			t.Fatalf("%s: %v\n%s", format, err, &out)
		}
	}
	return r.Data.(*paired.Result)
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %.5f, want %.5f", what, got, want)
	}
}

func outcomes(r *paired.Result) map[string]report.Outcome {
	all := map[string]report.Outcome{}
	for _, c := range r.Checks {
		all[c.Name] = c.Outcome
	}
	return all
}

func TestReproducesARealStudy(t *testing.T) {
	path := testenv.Shared(t, "data/studies/children-co-oximetry.csv")
	for low, want := range map[float64][]float64{
		0:  {177, 6.638, -2.477, 6.176, 5.790, 0.8217, 11.010},
		70: {136, 5.652, -3.640, 4.340, 4.311, 0.8915, 5.154},
	} {
		r := assess(t, path, Options{Low: low, High: 100, Claim: 4})
		for i, got := range []float64{float64(r.Pairs), *r.Arms, *r.MeanBias, *r.P, *r.Precision, r.Fit.Slope, r.Fit.Intercept} {
			near(t, fmt.Sprintf("from %g %%, figure %d", low, i), got, want[i], 0.0005)
		}
		if r.Verdict != "failed" || outcomes(r)["Span"] != report.Failed {
			t.Errorf("the verdict is %s and the checks %v", r.Verdict, outcomes(r))
		}
	}
}

// study has 10 subjects and 600 pairs, two at each of 300 references, which lie
// evenly about 85 %. read gives the reading for a sign of ±1.
func study(read func(subject int, reference, sign float64) float64) string {
	text := "subject,Skin tone,sao2,spo2\n"
	for i := range 600 {
		subject, reference := i/2%10, 70.05+float64(i/2)/10
		text += fmt.Sprintf("s%d,%s,%.2f,%.6f\n", subject, []string{"dark", "light"}[subject%2], reference, read(subject, reference, float64(i%2*2-1)))
	}
	return text
}

// The standard does not give its example's data, so these are built to its base case.
func TestReproducesTheStandardsWorkedExample(t *testing.T) {
	const scatter = 1.0326
	tilt := 0.1 * 8.42 / 8.66 // its references scatter by 8.42 points, these by 8.66
	for _, test := range []struct{ offset, tilt, bias, arms, p float64 }{
		{0, 0, 0, 1.033, 1.033}, {1.5, 0, 1.5, 1.823, 1.033}, {0, tilt, 0, 1.332, 1.333},
	} {
		r := assess(t, save(t, study(func(_ int, x, sign float64) float64 { return x + scatter*sign + test.offset + test.tilt*(x-85) })), standard)
		near(t, "s_res", *r.Precision, 1.034, 0.001)
		near(t, "B", *r.MeanBias, test.bias, 0.001)
		near(t, "Arms", *r.Arms, test.arms, 0.003)
		near(t, "P", *r.P, test.p, 0.001)
		near(t, "the local bias at 70", r.LocalBias[0].Bias, test.offset-15*test.tilt, 0.001)
	}
}

func TestRepeatedMeasuresWidenTheLimits(t *testing.T) {
	// Differences 0 2 | 3 5 7 | 10: the mean squares are 10/3 within and 27.75
	// between, and the effective size of a subject is 22/12.
	r := assess(t, save(t, "subject,sao2,spo2\na,80,80\na,81,83\nb,80,83\nb,81,86\nb,82,89\nc,80,90\n"), standard)
	deviation := math.Sqrt(10.0/3 + (27.75-10.0/3)*12/22)
	near(t, "the upper limit", r.Agreement.Upper, 4.5+1.96*deviation, 1e-9)
	near(t, "the lower limit", r.Agreement.Lower, 4.5-1.96*deviation, 1e-9)
}

func TestIntervalResamplesSubjectsNotPairs(t *testing.T) {
	// One subject of ten errs by 10. A resampling holds it none to three times,
	// while resampled pairs would all give about 3.2.
	r := assess(t, save(t, study(func(subject int, x, _ float64) float64 { return x - 10*float64(subject/9) })), standard)
	near(t, "the lower end", r.ArmsInterval.Lower, 0, 1e-6)
	near(t, "the upper end", r.ArmsInterval.Upper, math.Sqrt(30), 1e-6)
}

func TestGroupsShowTheLargestDifferenceInBias(t *testing.T) {
	r := assess(t, save(t, study(func(subject int, x, sign float64) float64 { return x + sign + 2*float64(1-subject%2) })), standard)
	g := r.ByGroup[0]
	near(t, "the difference", *g.Difference, 2, 1e-6)
	if g.Highest != "dark" || g.Lowest != "light" || len(r.BySubject) != 10 || r.ByRange[1].Pairs != 200 {
		t.Errorf("%+v, %d subjects, %+v", g, len(r.BySubject), r.ByRange)
	}
	text := "age,sao2,spo2\n"
	for age := 8; age < 20; age++ {
		text += fmt.Sprintf("%d,90,91\n", age)
	}
	if v := assess(t, save(t, text), standard).ByGroup[0].Values; len(v) != 3 || v[0].Name != "8 to 11" || v[2].Name != "16 to 19" || v[1].Pairs != 4 {
		t.Errorf("ages are banded as %+v", v)
	}
}

func TestVerdict(t *testing.T) {
	good := study(func(_ int, x, sign float64) float64 { return x + 3*sign })
	capped := study(func(_ int, x, sign float64) float64 {
		if x > 96 {
			return 100
		}
		return x + 4*sign - 0.1
	})
	for _, test := range []struct {
		name, text       string
		claim, reference float64
		want             string
	}{
		{"within the limit", good, 4, 0, "passed"},
		{"exactly the claim", good, 3, 0, "passed"},
		{"a stricter claim", good, 2, 0, "failed"},
		{"a good second oximeter", good, 4, 2.6, "passed"},
		{"a poor second oximeter", good, 4, 2.7, "failed"},
		{"within it only by capped readings", capped, 4, 0, "failed"},
		{"nine subjects", strings.ReplaceAll(good, "s9", "S8"), 4, 0, "incomplete"},
		{"one pair", "sao2,spo2\n90,91\n", 4, 0, "incomplete"},
	} {
		r := assess(t, save(t, test.text), Options{Low: 70, High: 100, Claim: test.claim, ReferenceArms: test.reference})
		if r.Verdict != test.want || *r.Arms > 4 {
			t.Errorf("%s: %s with Arms %.3f (judged %.3f), want %s", test.name, r.Verdict, *r.Arms, r.Judged, test.want)
		}
	}
}

func TestEachCheckCanFail(t *testing.T) {
	for _, test := range []struct {
		check, text string
		want        report.Outcome
	}{
		{"Span", "sao2,spo2\n73,73\n97,97\n", report.Passed},
		{"Span", "sao2,spo2\n73.1,73\n97,97\n", report.Failed},
		{"Density", "sao2,spo2\n79.9,80\n80,80\n90,90\n", report.Passed},
		{"Density", "sao2,spo2\n75,75\n95,95\n", report.Failed},
		{"Pairs", "sao2,spo2\n" + strings.Repeat("90,91\n", 199), report.Failed},
		{"Subjects", "sao2,spo2\n90,91\n", report.Failed},
		{"Display limit", "sao2,spo2\n99,100\n", report.Failed},
		{"Exclusions", "sao2,spo2,exclude\n" + strings.Repeat("90,91,\n", 9) + "90,70,Bad draw\n", report.Passed},
		{"Exclusions", "sao2,spo2,exclude\n" + strings.Repeat("90,91,\n", 5) + "90,70,Bad draw\n", report.Review},
		{"Exclusions", "sao2,spo2,excluded,reason\n" + strings.Repeat("90,91,no,\n", 9) + "90,70,yes,analyzer error\n", report.Passed},
		{"Exclusions", "sao2,spo2,exclude\n" + strings.Repeat("90,91,\n", 9) + "90,85,outlier\n", report.Review},
		{"Exclusions", "sao2,spo2,exclude\n" + strings.Repeat("90,91,\n", 9) + "90,70,outlier\n", report.Failed},
		{"Exclusions", "sao2,spo2,exclude\n90,91,0\n90,70,1\n", report.Failed},
		{"Blood", "sao2,spo2,COHb,MetHb,tHb (g/l)\n90,91,1,1,140\n", report.Passed},
		{"Blood", "sao2,spo2,COHb,MetHb,tHb (g/l)\n90,91,1,1,95\n", report.Failed},
		{"Blood", "sao2,spo2,COHb\n90,91,3\n", report.Failed},
		{"Description", "sao2,spo2,age,sex,monk,health\n90,91,30,f,7,well\n", report.Passed},
		{"Description", "sao2,spo2,age\n90,91,30\n", report.Review},
	} {
		if got := outcomes(assess(t, save(t, test.text), standard))[test.check]; got != test.want {
			t.Errorf("%s is %q, want %q, for\n%.100s", test.check, got, test.want, test.text)
		}
	}
	if r := assess(t, save(t, "sao2,spo2\n90,91\n"), Options{Low: 60, High: 100, Claim: 4}); outcomes(r)["Range"] != report.Failed {
		t.Error("a claim of 60-100 % passes as one range")
	}
}

func TestEveryRowIsAccountedFor(t *testing.T) {
	r := assess(t, save(t, "SpO2 study\n\nID;SaO₂ (%);SpO₂ (%)\n-;-;-\n1;90,5;91\n1;60;61\n2;;91\n2;90;127\nMean;80;90\nSigned off\n"), standard)
	want := []paired.Exclusion{{Reason: paired.NoReference, Lines: []int{7}}, {Reason: paired.NoReading, Lines: []int{8}}}
	if r.Pairs != 1 || *r.Arms != 0.5 || r.OutOfRange != 1 || !reflect.DeepEqual(r.Exclusions, want) {
		t.Errorf("%d pairs, Arms %g, %d outside, exclusions %v", r.Pairs, *r.Arms, r.OutOfRange, r.Exclusions)
	}
}

func TestBadTablesNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"sao2,SpO2 1,SpO2 2\n90,91,92\n":       "choose with --column spo2=NAME",
		"blood,spo2\n90,91\n":                  "--column reference=NAME",
		"sao2,spo2\n0.9,0.91\n":                "fraction",
		"sao2,spo2\n90,910\n":                  "line 2",
		"sao2,spo2\n90,91\n90,high\n":          "line 3",
		"sao2,spo2\n90,91\n90,9":               "cut off",
		"sao2,spo2\n60,61\n":                   "1 are outside",
		"subject,sao2,spo2\n1,90,91\n,90,92\n": "line 3 names no subject",
	} {
		if _, err := Assess(save(t, text), standard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", text, err, want)
		}
	}
	named := standard
	named.Columns = map[string]string{"reference": "blood", "spo2": "Probe B"}
	near(t, "Arms by named columns", *assess(t, save(t, "blood,spo2,Probe B\n90,91,93\n"), named).Arms, 3, 0)
}

func FuzzAssess(f *testing.F) {
	f.Add("subject,sao2,spo2,age,exclude,thb\n1,90,91,3,,12\n1,80,100,4,,\n2,,70,,yes,\n2,71,70,5,,\n")
	f.Fuzz(func(t *testing.T, text string) {
		if r, err := Assess(save(t, text), standard); err == nil {
			for _, format := range []string{"text", "json", "html"} {
				if err := r.Write(new(strings.Builder), format); err != nil {
					t.Fatal(err)
				}
			}
		}
	})
}
