package e2e

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/url"
	"slices"
	"sync"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/recorder"
)

const (
	snapshotPeriod = 250 * time.Millisecond
	// staleAfter is the oldest that a current value can be: a station takes a
	// reading up to 4 s old, and shows it for 4 s. Its second ended up to 1 s earlier.
	staleAfter = 9 * time.Second
	// valueLookback is how far back a value may reach, with its averaging.
	valueLookback = 15 * time.Second
)

// shownBed is a bed as the API gives it.
type shownBed struct {
	bedID
	SpO2        float64
	SpO2Quality string `json:"spo2_quality"`
	Current     bool
	Measured    time.Time
	Alarms      []contracts.Alarm
	operatorSettings
}

// String keeps that of [bedID] from standing for the whole.
func (b shownBed) String() string {
	return fmt.Sprintf("%v: SpO2 %g (%s, current: %t) at %s, alarms %+v", b.bedID, b.SpO2, b.SpO2Quality, b.Current, b.Measured.Format(time.TimeOnly), b.Alarms)
}

// operatorSettings is what an operator has set.
type operatorSettings struct {
	Revision int64
	Stay     string
	Patient  contracts.Patient
	Settings contracts.Settings
}

// snapshot is what a station showed, or why it did not answer.
type snapshot struct {
	asked time.Time
	err   error
	beds  []shownBed
	units []struct {
		Unit   string
		Alarms []contracts.Alarm
	}
}

// technical returns the alarms, of beds and of units, that tell of a fault.
func (l *snapshot) technical() (alarms []contracts.Alarm) {
	for _, unit := range l.units {
		alarms = append(alarms, unit.Alarms...)
	}
	for _, bed := range l.beds {
		alarms = append(alarms, bed.Alarms...)
	}
	// No page is open in these tests.
	return slices.DeleteFunc(alarms, func(a contracts.Alarm) bool { return a.Condition.Physiological() || a.Condition == contracts.NoStation })
}

// audible says whether one of the conditions is audible for a bed or its unit.
func (l *snapshot) audible(id bedID, conditions ...contracts.Condition) bool {
	var alarms []contracts.Alarm
	for _, unit := range l.units {
		if unit.Unit == id.Unit {
			alarms = append(alarms, unit.Alarms...)
		}
	}
	for _, bed := range l.beds {
		if bed.bedID == id {
			alarms = append(alarms, bed.Alarms...)
		}
	}
	return slices.ContainsFunc(alarms, func(a contracts.Alarm) bool { return a.Audible && slices.Contains(conditions, a.Condition) })
}

// unmonitored are the alarms that send a nurse to the patient for want of values.
var unmonitored = []contracts.Condition{contracts.SourceSilent, contracts.DataNotCurrent, contracts.StageSilent, contracts.UnitLost}

// witness watches both stations and the bus throughout, and judges what they did.
type witness struct {
	d   *deployment
	tap *tap
	// settings are those that were made at the start.
	settings map[bedID]operatorSettings
	// unsent are runs whose end was destroyed aboard, perhaps before it had gone up.
	unsent map[runID]bool
	// split says that the bus has been partitioned.
	split bool
	// judged is the time up to which the snapshots have been checked.
	judged time.Time

	mu        sync.Mutex
	snapshots map[string][]*snapshot // by station
	// skews are how far any source's wall clock has been set off.
	skews []time.Duration
}

func newWitness(t *testing.T, d *deployment) *witness {
	w := &witness{d: d, tap: newTap(t, d), unsent: map[runID]bool{}, snapshots: map[string][]*snapshot{}, skews: []time.Duration{0}}
	ctx, cancel := context.WithCancel(context.Background())
	var watching sync.WaitGroup
	for station := range d.tokens {
		shown := "?" + url.Values{"unit": witnessed}.Encode()
		if station == ambulance {
			shown = ""
		}
		watching.Go(func() {
			for poll := time.Tick(snapshotPeriod); ctx.Err() == nil; <-poll {
				l := &snapshot{asked: time.Now()}
				l.err = d.call(station, "GET", "/api/v1/beds"+shown, "", &l.beds)
				if l.err == nil {
					l.err = d.call(station, "GET", "/api/v1/units", "", &l.units)
				}
				w.mu.Lock()
				w.snapshots[station] = append(w.snapshots[station], l)
				w.mu.Unlock()
			}
		})
	}
	t.Cleanup(func() {
		cancel()
		watching.Wait()
	})
	return w
}

// since returns a station's snapshots from a time on.
func (w *witness) since(station string, from time.Time) []*snapshot {
	w.mu.Lock()
	defer w.mu.Unlock()
	at, _ := slices.BinarySearchFunc(w.snapshots[station], from, func(l *snapshot, t time.Time) int { return l.asked.Compare(t) })
	return w.snapshots[station][at:]
}

func (w *witness) latest(station string, after time.Time) *snapshot {
	if snapshots := w.since(station, after); len(snapshots) > 0 {
		return snapshots[len(snapshots)-1]
	}
	return &snapshot{err: errors.New("no snapshot yet")}
}

// measured is when a bed's value was taken, by the test's clock.
func (w *witness) measured(l *snapshot, bed *shownBed) time.Time {
	w.mu.Lock()
	defer w.mu.Unlock()
	off := func(skew time.Duration) time.Duration { return l.asked.Sub(bed.Measured.Add(-skew)).Abs() }
	return bed.Measured.Add(-slices.MinFunc(w.skews, func(a, b time.Duration) int { return int(off(a) - off(b)) }))
}

// monitoring complains unless both stations show, for every bed, a good value
// taken after the given time, and have word of its alarms.
func (w *witness) monitoring(after time.Time) error { return w.showing(after, "good") }

// showing is [witness.monitoring] for values of any of these qualities.
func (w *witness) showing(after time.Time, qualities ...string) error {
	for station := range w.d.tokens {
		l := w.latest(station, after)
		if l.err != nil {
			return l.err
		}
		for _, bed := range l.beds {
			if !bed.Current || !slices.Contains(qualities, bed.SpO2Quality) || w.measured(l, &bed).Before(after) || l.audible(bed.bedID, unmonitored...) {
				return fmt.Errorf("%s shows %+v", station, bed)
			}
		}
	}
	return nil
}

// noTechnicalAlarm complains of any technical alarm, but for a latched one.
func (w *witness) noTechnicalAlarm(after time.Time) error {
	for station := range w.d.tokens {
		for _, alarm := range w.latest(station, after).technical() {
			// A machine that is shared with other tests may well be over its budget.
			if alarm.Condition != contracts.PowerInterrupted && (timed() || alarm.Condition != contracts.LatencyExceeded) {
				return fmt.Errorf("%s shows %s: %s", station, alarm.Condition, alarm.Why)
			}
		}
	}
	return nil
}

func (w *witness) settingsIntact(after time.Time) error {
	for station := range w.d.tokens {
		for _, bed := range w.latest(station, after).beds {
			// A stay that waited for its saved state goes on at a later revision.
			want := w.settings[bed.bedID]
			want.Revision = max(want.Revision, bed.Revision)
			if bed.operatorSettings != want {
				return fmt.Errorf("%s shows %v with %+v, not %+v", station, bed.bedID, bed.operatorSettings, w.settings[bed.bedID])
			}
		}
	}
	return nil
}

// makeSettings gives each bed, through the hospital's station, a patient and
// limits that no configuration holds.
func (w *witness) makeSettings(t *testing.T) {
	w.settings = map[bedID]operatorSettings{}
	for i, bed := range w.latest("station", time.Time{}).beds {
		path := bed.path()
		for action, body := range map[string]string{
			"identify":  fmt.Sprintf(`"patient": {"id": "P%d", "family": "Test"}`, i),
			"configure": fmt.Sprintf(`"set": {"spo2_low": 92, "spo2_very_low": 60, "averaging": 4, "pulse_high": %d}`, 130+i),
		} {
			await(t, patience, action, func() error {
				if err := w.d.call("station", "GET", path, "", &bed); err != nil {
					return err
				}
				return w.d.call("station", "POST", path+"/"+action, fmt.Sprintf(`{"revision": %d, %s}`, bed.Revision, body), &bed)
			})
		}
		w.settings[bed.bedID] = bed.operatorSettings
	}
}

// recorded complains unless each record holds, exactly once, every sample that
// the bus has acknowledged, and those of the present runs up to the given time.
// The hospital's must also hold all that the ambulance's does.
func (w *witness) recorded(runs map[bedID][]sourceRun, upTo time.Time) error {
	need, mayLack := map[runID]int64{}, map[runID]int64{}
	for _, ofBed := range runs {
		for i, r := range ofBed {
			need[r.runID] = r.acknowledged
			if i < len(ofBed)-1 { // what was not acknowledged died with its sender
				mayLack[r.runID] = r.acknowledged - r.count
			}
		}
		present := ofBed[len(ofBed)-1]
		need[present.runID] = max(present.acknowledged, int64(upTo.Sub(present.began).Seconds()*present.rate))
	}
	for _, recordHost := range []string{ambulance, "recorder"} {
		var audit []recorder.Run
		if err := w.d.call(aide, "GET", "/audit/"+recordHost, "", &audit); err != nil {
			return err
		}
		has := map[runID]int64{}
		for _, r := range audit {
			id := runID{bedID{r.Unit, r.Bed}, r.Epoch}
			var unheard int64 // samples past the last acknowledgement that the tap heard
			if _, ended := mayLack[id]; ended && id.Unit != ambulanceUnit {
				unheard = max(0, r.Samples.Next-need[id])
			}
			if s := r.Samples; s.First+s.Missing > mayLack[id]+unheard || s.Doubled != 0 || r.Seconds.Doubled != 0 {
				return fmt.Errorf("the record at %s has a gap or a double: %+v", recordHost, r)
			}
			has[id] = r.Samples.Next
			if ofBed := runs[id.bedID]; recordHost == ambulance && !w.unsent[id] && len(ofBed) > 0 && id != ofBed[len(ofBed)-1].runID {
				need[id] = r.Samples.Next
			}
		}
		for id, next := range need {
			if has[id] < next && (recordHost != ambulance || id.Unit == ambulanceUnit) {
				return fmt.Errorf("the record at %s has %d samples of %v, not %d", recordHost, has[id], id.bedID, next)
			}
		}
	}
	return nil
}

// tally counts desaturations by the alarm that they met.
type tally struct{ physiological, technical int }

// judge checks all that the stations have shown since it was last called.
func (w *witness) judge(t *testing.T) (met tally) {
	t.Helper()
	from, to, runs := w.judged, time.Now(), w.tap.runsOf()
	w.judged = to
	for station := range w.d.tokens {
		if err := w.checkFresh(w.since(station, from), runs); err != nil {
			t.Errorf("%s showed a stale value: %v", station, err)
		}
		for bed, ofBed := range runs {
			if station == ambulance && bed.Unit != ambulanceUnit || !slices.Contains(witnessed, bed.Unit) {
				continue
			}
			for _, low := range nadirs(ofBed, from, to) {
				snapshots := w.since(station, low)
				snapshots = snapshots[:len(snapshots)-len(w.since(station, low.Add(nadir+ramp)))]
				switch {
				case slices.ContainsFunc(snapshots, func(l *snapshot) bool { return l.audible(bed, contracts.SpO2Low) }):
					met.physiological++
				// A page whose station does not answer alarms by itself.
				case len(snapshots) == 0 || slices.ContainsFunc(snapshots, func(l *snapshot) bool { return l.err != nil || l.audible(bed, unmonitored...) }):
					met.technical++
				default:
					t.Errorf("%s sounded no alarm for the desaturation of %v at %s", station, bed, low.Format(time.TimeOnly))
				}
			}
		}
	}
	// Around a split, two stages can judge one second from different pasts. They must not vouch for different values.
	doubled := map[int64]bool{}
	for _, c := range w.tap.takeConflicts() {
		doubled[c.first.Second] = true
		a, b := c.first.SpO2, c.second.SpO2
		if !w.split || a.Quality == contracts.Good && b.Quality == contracts.Good && math.Abs(a.Value-b.Value) >= 3 {
			t.Errorf("%v was given two results: %+v and %+v", c.bedID, c.first, c.second)
		}
	}
	if len(doubled) > 0 {
		t.Logf("%d seconds had two results", len(doubled))
	}
	return met
}

// nadirs returns the starts of a bed's nadirs whose desaturation ended between two times.
func nadirs(runs []sourceRun, from, to time.Time) (starts []time.Time) {
	for i, r := range runs {
		until := to
		if i+1 < len(runs) {
			until = runs[i+1].began // the simulated patient starts again with the source
		}
		for low := r.began.Add(r.fall() + ramp); low.Add(nadir + ramp).Before(until); low = low.Add(cycle) {
			if low.Add(nadir + ramp).After(from) {
				starts = append(starts, low)
			}
		}
	}
	return starts
}

// checkFresh holds each current value to its own time, and each good one to the truth.
func (w *witness) checkFresh(snapshots []*snapshot, runs map[bedID][]sourceRun) error {
	for _, l := range snapshots {
		for _, bed := range l.beds {
			if !bed.Current {
				continue
			}
			measured := w.measured(l, &bed)
			if age := l.asked.Sub(measured); age > staleAfter {
				return fmt.Errorf("at %s, that of %v was %v old", l.asked.Format(time.TimeOnly), bed.bedID, age)
			}
			if bed.SpO2Quality == "good" && !wasTrue(bed.SpO2, runs[bed.bedID], measured) {
				return fmt.Errorf("at %s, %v had not lately been at %g %%", l.asked.Format(time.TimeOnly), bed.bedID, bed.SpO2)
			}
		}
	}
	return nil
}

func wasTrue(spo2 float64, runs []sourceRun, at time.Time) bool {
	for _, r := range slices.Backward(runs) {
		if r.began.After(at) {
			continue
		}
		for ago := -time.Second; ago <= valueLookback; ago += 250 * time.Millisecond {
			if off := r.truth(max(0, at.Sub(r.began)-ago)) - spo2; off > -3 && off < 3 {
				return true
			}
		}
		return false
	}
	return false
}
