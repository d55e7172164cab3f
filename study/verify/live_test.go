package verify

import (
	"context"
	"errors"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/report"
)

// altered returns what would have been seen if the station had shown each bed otherwise.
func altered(l live, alter func(*view)) *live {
	l.snapshots = slices.Clone(l.snapshots)
	for i := range l.snapshots {
		beds := maps.Clone(l.snapshots[i].beds)
		for name, v := range beds {
			v.Alarms = slices.Clone(v.Alarms)
			alter(&v)
			beds[name] = v
		}
		l.snapshots[i].beds = beds
	}
	alter(&l.restart.before)
	return &l
}

func TestTheWholeSystemPassesAndEachLiveCheckCanFail(t *testing.T) {
	// This ward really loses its data: it starts again in an empty folder.
	var forgetful live
	forgotten, folder := make(chan error), t.TempDir()
	go func() { forgotten <- forgetful.restart.run(t.Context(), folder, "") }()
	ran, data := make(chan *live), t.TempDir()
	go func() { ran <- runLive(t.Context(), data, 10) }() // the shortest limit keeps the test short
	// Only now, so that the wards run beside the other tests however few may run at once.
	t.Parallel()
	l := <-ran
	if err := <-forgotten; err != nil {
		t.Fatal(err)
	}
	for _, c := range checkAll(t.Context(), liveClauses, l) {
		if c.Outcome == report.Failed { // on a busy computer a time may be inconclusive
			t.Errorf("%s %s. %s", c.Clause, c.Name, c.Measured)
		}
	}

	broken := map[string]struct {
		seen   *live
		breach string
	}{
		"Values in the data stream":      {altered(*l, func(v *view) { v.SpO2 = new(97.0) }), "values are wrong"},
		"Indicator in the data stream":   {altered(*l, func(v *view) { v.Inadequate = new(false) }), "does not bring"},
		"Not current in the data stream": {altered(*l, func(v *view) { v.Measured = v.Measured.Add(-5*time.Second - l.slack()) }), "too late"},
		"Delivery of alarms": {altered(*l, func(v *view) {
			for i, a := range v.Alarms {
				v.Alarms[i].Since = a.Since.Add(-2*time.Second - l.slack())
			}
		}), "over 1 s"},
		"Settings in the data stream": {altered(*l, func(v *view) { v.Settings = contracts.Settings{} }), "not shown"},
		"Lost state":                  {&live{loss: forgetful.restart}, "the limits changed"},
		"Restart":                     {&forgetful, "the record lost events"},
	}
	for _, c := range liveClauses {
		test, ok := broken[c.name]
		if !ok {
			t.Fatalf("nothing shows that %s can fail", c.name)
		}
		if f := c.check(test.seen); !strings.Contains(strings.Join(f.breaches, "\n"), test.breach) {
			t.Errorf("%s: breaches %q, want %q", c.name, f.breaches, test.breach)
		}
		if f := c.check(new(live)); len(f.breaches) == 0 {
			t.Errorf("%s passes although nothing was seen", c.name)
		}
	}
}

func TestASlowProductGetsNoAllowanceForItsSlowness(t *testing.T) {
	began := time.Now()
	for _, test := range []struct {
		answers, raisedEarlier time.Duration
		want                   report.Outcome
	}{
		{100 * time.Millisecond, 0, report.Passed}, {20 * time.Second, 0, report.Inconclusive}, {100 * time.Millisecond, 2 * time.Second, report.Failed},
	} {
		alarming := map[string]view{}
		for condition := range alarmingBeds {
			alarm := contracts.Alarm{Condition: condition, Audible: true, Since: contracts.TimeOf(began.Add(-test.raisedEarlier))}
			alarming[string(condition)] = view{Status: contracts.Status{Alarms: []contracts.Alarm{alarm}}}
		}
		l := &live{snapshots: []snapshot{{asked: began, answered: began}, {began, began.Add(test.answers), alarming}}}
		r := assemble(nil, checkAll(t.Context(), []clause[*live]{{"GG", "Delivery", "", (*live).delivery}}, l), nil)
		if r.Outcome != test.want || r.Data.(*result).Passed != (test.want == report.Passed) {
			t.Errorf("%+v: %s", test, r.Verdict)
		}
	}
}

func TestAnInterruptedRunGivesNoVerdictAndLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	r, err := Run(ctx)
	if left, _ := os.ReadDir(dir); r != nil || !errors.Is(err, context.Canceled) || len(left) > 0 {
		t.Errorf("report %v, error %v, files %v", r, err, left)
	}
}
