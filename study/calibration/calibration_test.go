package calibration

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/internal/probe"
)

// trueCurve is the simulated probe's, unlike the generic one.
var trueCurve = &contracts.Profile{Curve: []float64{106, -12, -9}}

// laboratory makes a study in a folder. Each subject falls through five
// plateaus, with five draws on each and one on the way to the next.
type laboratory struct {
	subjects int
	// scatter is the references' error; marked subjects' files say that they are simulated.
	scatter  float64
	marked   int
	exchange bool
}

func (l laboratory) run(t *testing.T) (references string) {
	t.Helper()
	const each, way = 95, 15
	dir, chance := t.TempDir(), rand.New(rand.NewPCG(1, 2))
	table := "subject,recording,time_s,sao2\n"
	for subject := range l.subjects {
		config := simulator.Config{Seed: uint64(subject), Rate: 25, Curve: trueCurve.Curve}
		for i, level := range []float64{98, 93, 86, 78, 72} {
			config.Script = append(config.Script, simulator.Step{At: time.Duration(i*each) * time.Second, Over: way * time.Second, Change: simulator.Change{SpO2: &level}})
			for _, second := range []int{way, 53, 63, 73, 83, 93} {
				at := i*each + second
				table += fmt.Sprintf("s%d,s%[1]d.csv,%d,%.1f\n", subject, at, min(config.Truth(time.Duration(at)*time.Second).SpO2+l.scatter*chance.NormFloat64(), 100))
			}
		}
		patient, err := simulator.New(config)
		if err != nil {
			t.Fatal(err)
		}
		var text strings.Builder
		header, mark := "time_s,red,ir", ""
		if l.exchange {
			header = "time_s,ir,red"
		}
		if subject < l.marked {
			header, mark = header+",simulated", ",true"
		}
		fmt.Fprintln(&text, header)
		for range 4 * 5 * each {
			f, _ := patient.Next()
			for i := range f.IR {
				fmt.Fprintf(&text, "%.2f,%g,%g%s\n", float64(f.Index+int64(i))/f.Rate, f.Red[i], f.IR[i], mark)
			}
		}
		write(t, filepath.Join(dir, fmt.Sprintf("s%d.csv", subject)), text.String())
	}
	return write(t, filepath.Join(dir, "references.csv"), table)
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func calibrate(t *testing.T, path string, o Options) *result {
	t.Helper()
	o.Probe.Name = "finger"
	_, r, err := Fit(t.Context(), path, o)
	if err != nil {
		t.Fatal(err)
	}
	for _, format := range []string{"text", "json", "html"} {
		var out strings.Builder
		if err := r.Write(&out, format); err != nil || strings.Contains(out.String(), "NaN") {
			t.Fatalf("%s: %v\n%s", format, err, &out)
		}
	}
	return r.Data.(*result)
}

func TestRecoversTheProbesCurve(t *testing.T) {
	t.Parallel()
	r := calibrate(t, laboratory{subjects: 3}.run(t), Options{})
	var text strings.Builder
	if err := probe.Write(&text, r.Profile); err != nil {
		t.Fatal(err)
	}
	loaded, err := probe.Load(write(t, filepath.Join(t.TempDir(), "finger.yaml"), text.String()))
	if err != nil {
		t.Fatal(err)
	}
	for ratio := 0.5; ratio < 1.4; ratio += 0.1 {
		if got, want := probe.SpO2(loaded, ratio), probe.SpO2(trueCurve, ratio); math.Abs(got-want) > 0.3 {
			t.Errorf("at R = %.1f the curve %v gives %.2f, want %.2f", ratio, loaded.Curve, got, want)
		}
	}
	for _, s := range r.Sessions {
		if s.References != 30 || s.Paired != 25 || s.Plateaus != 5 {
			t.Errorf("%s: %d of %d references paired on %d plateaus; want 25 of 30 on 5", s.Subject, s.Paired, s.References, s.Plateaus)
		}
	}
	if loaded.Validated || !strings.Contains(loaded.Provenance, "75 pairs from 3 recordings") {
		t.Errorf("validated %t: %s", loaded.Validated, loaded.Provenance)
	}
}

func TestASubjectIsNotReadByTheirOwnCurve(t *testing.T) {
	t.Parallel()
	// With two subjects 3 points apart, the joint curve errs by 1.5, the other's by 3.
	path := laboratory{subjects: 2}.run(t)
	write(t, path, "subject,time_s,sao2\ns0,150,93\ns0,250,86\ns0,350,78\ns1,150,90\ns1,250,83\ns1,350,75\n")
	r := calibrate(t, path, Options{Recordings: []string{filepath.Join(filepath.Dir(path), "s1.csv"), filepath.Join(filepath.Dir(path), "s0.csv")}})
	if math.Abs(r.FitArms-1.5) > 0.2 || math.Abs(r.Arms-3) > 0.2 {
		t.Errorf("Arms is %.2f on the curve's own data and %.2f left out; want 1.5 and 3", r.FitArms, r.Arms)
	}
}

func TestOnlyAStatedStudyOnPeopleValidates(t *testing.T) {
	for _, test := range []struct {
		name, statement string
		laboratory
		doubt string
	}{
		// Unmarked, and with a human scatter, these files stand in for a real study.
		{"all in order", "a study", laboratory{subjects: 10, scatter: 1}, ""},
		{"one simulated recording", "a study", laboratory{subjects: 10, scatter: 1, marked: 1}, "simulated"},
		{"too perfect", "a study", laboratory{subjects: 10}, "checks: people"},
		{"no statement", " ", laboratory{subjects: 10, scatter: 1}, "--study-on-people"},
		{"too few", "a study", laboratory{subjects: 4, scatter: 1}, "subjects, pairs"},
		{"too poor", "a study", laboratory{subjects: 10, scatter: 6}, "above 4.0"},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			r := calibrate(t, test.run(t), Options{StudyOnPeople: test.statement})
			p, valid := r.Profile, test.doubt == ""
			if p.Validated != valid || (len(p.Claims) == 1) != valid || !strings.Contains(p.Provenance, test.doubt) || valid && p.Claims[0].Arms < r.Arms {
				t.Errorf("validated %t with claims %v: %s", p.Validated, p.Claims, p.Provenance)
			}
			var text strings.Builder
			if err := probe.Write(&text, p); err != nil {
				t.Fatal(err)
			}
			if loaded, err := probe.Load(write(t, filepath.Join(t.TempDir(), "finger.yaml"), text.String())); err != nil || loaded.Validated != valid {
				t.Errorf("its file reads as %+v, %v", loaded, err)
			}
		})
	}
}

func TestASteadyClimbIsNoPlateau(t *testing.T) {
	chance := rand.New(rand.NewPCG(3, 4))
	// A point of SpO2 is 0.04 of R on the generic curve, and half that on a steep one.
	for _, test := range []struct {
		start, perMinute, scatter float64
		want                      string
	}{
		{1.2, -0.12, 0.003, unstable}, {1.3, -0.06, 0.003, unstable}, {0.6, 0.12, 0.01, unstable},
		{1.2, 0, 0.02, ""}, {0.6, 0.02, 0.001, ""},
	} {
		var c ratioSeries
		for second := range 120 {
			c.ratios = append(c.ratios, test.start+test.perMinute*float64(second)/60+test.scatter*chance.NormFloat64())
		}
		for second := 30; second < 120; second += 10 {
			if _, why := c.plateau(second); why != test.want {
				t.Errorf("%+v: at %d s got %q", test, second, why)
			}
		}
	}
}

func TestACurveNeverTurnsWithinItsData(t *testing.T) {
	// The best parabola through these rises at first.
	p, err := fit([]point{{Ratio: 0.4, Reference: 96}, {Ratio: 0.55, Reference: 98}, {Ratio: 0.8, Reference: 94}, {Ratio: 1.2, Reference: 72}})
	if err != nil || len(p.Curve) != 3 || p.Curve[2] >= 0 || math.Abs(-p.Curve[1]/2/p.Curve[2]-0.4) > 1e-4 {
		t.Errorf("%v, %v; want a parabola that falls from R = 0.4 on", p, err)
	}
}

func TestBadStudiesNameTheCause(t *testing.T) {
	t.Parallel()
	options := Options{Probe: contracts.Profile{Name: "finger"}}
	if _, _, err := Fit(t.Context(), laboratory{subjects: 2, exchange: true}.run(t), options); err == nil || !strings.Contains(err.Error(), "exchanged") {
		t.Errorf("exchanged channels: %v", err)
	}
	path := laboratory{subjects: 2}.run(t)
	write(t, filepath.Join(filepath.Dir(path), "trend.csv"), "time_s,spo2,pulse\n0,97,70\n1,97,70\n2,97,70\n")
	for rows, want := range map[string]string{
		"a,s0.csv,60,98\nb,s1.csv,60,98":   "several saturations",
		"a,s0.csv,60,98\nb,s1.csv,9000,98": "1 left out: its time is outside the recording",
		"a,s0.csv,60,98\nb,s0.csv,160,93":  "line 3",
		"a,s0.csv,09:30:00,98":             "not in seconds",
		"a,,60,98":                         "has no recording",
		"a,absent.csv,60,98":               "absent.csv",
		"a,trend.csv,60,98":                "no raw red and infrared",
	} {
		write(t, path, "subject,recording,time_s,sao2\n"+rows+"\n")
		if _, _, err := Fit(t.Context(), path, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", rows, err, want)
		}
	}
}
