package verify

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"time"

	"plethora/acquisition/simulator"
	"plethora/contracts"
	"plethora/services"
)

const (
	// liveOnset is when the live beds' faults and changes begin: after their first values.
	liveOnset = 12
	// liveCut is how long the restarted ward stays off.
	liveCut = 5 * time.Second
)

// live is what was seen of the whole system in real time.
type live struct {
	// limit is the silent bed's time until it is not current, in seconds.
	limit int
	// snapshots follow the beds of [live.beds], and err says what ended them early.
	snapshots []snapshot
	err       error
	// restart keeps all its data, and loss only its record.
	restart, loss restart
}

// restart is a further ward, which is operated, stopped and started again.
type restart struct {
	before, after view
	// recorded and recordedAfter are the record's events before and after.
	recorded, recordedAfter []contracts.Event
	off, resumed            time.Duration
	err                     error
}

var (
	steadyBeds = map[string][2]float64{"low": {70, 40}, "middle": {85, 120}, "high": {99, 240}}
	// alarmingBeds gives each bed's change and the alarm that is due.
	alarmingBeds = map[contracts.Condition]change{
		contracts.SpO2Low:           {SpO2: new(84.0)},
		contracts.PulseHigh:         {Pulse: new(130.0)},
		contracts.ProbeOff:          {Fault: simulator.ProbeOff},
		contracts.ProbeDisconnected: {Fault: simulator.Disconnected},
		contracts.ProbeFault:        {Fault: simulator.Faulty},
	}
)

func (l *live) beds() []services.Bed {
	beds := []services.Bed{
		simulatedBed("silent", patient(change{}, step(liveOnset, 0, change{Fault: simulator.Silent})), map[string]string{"not_current_after": strconv.Itoa(l.limit)}),
		simulatedBed("noisy", patient(change{}, step(liveOnset, 0, change{Noise: new(10.0)}), step(liveOnset+5, 0, change{Noise: new(0.002)})), nil),
	}
	for name, v := range steadyBeds {
		beds = append(beds, simulatedBed(name, patient(change{SpO2: &v[0], Pulse: &v[1]}), nil))
	}
	for condition, c := range alarmingBeds {
		beds = append(beds, simulatedBed(string(condition), patient(change{Pulse: new(100.0)}, step(liveOnset, 0, c)), map[string]string{"alarm_delay": "0", "averaging": "4"}))
	}
	return beds
}

// runLive runs the wards at once. They keep their data under one folder.
func runLive(ctx context.Context, data string, limit int) *live {
	l := &live{limit: limit}
	var wards sync.WaitGroup
	wards.Go(func() { l.err = l.observe(ctx, filepath.Join(data, "observed")) })
	wards.Go(func() { l.restart.err = l.restart.run(ctx, filepath.Join(data, "operated")) })
	wards.Go(func() { l.loss.err = l.loss.run(ctx, filepath.Join(data, "damaged"), "bus") })
	wards.Wait()
	return l
}

func (l *live) observe(ctx context.Context, data string) error {
	w, err := openWard(ctx, data, l.beds())
	if err != nil {
		return err
	}
	// It ends when all that is due has been seen, so a slow start costs no verdict.
	l.snapshots, err = w.watch(ctx, 50*time.Second, func(now snapshot) bool {
		for condition := range alarmingBeds {
			if !alarmFor(now.beds[string(condition)].Alarms, condition).Audible {
				return false
			}
		}
		return now.beds["noisy"].good() && alarmFor(now.beds["silent"].Alarms, contracts.DataNotCurrent).Audible
	})
	return errors.Join(err, w.stop())
}

// run operates a ward that keeps its data in one folder, and restarts it without
// those parts of the folder that are lost.
func (r *restart) run(ctx context.Context, data string, lost ...string) error {
	beds := []services.Bed{simulatedBed(bedName, patient(change{}), nil)}
	w, err := openWard(ctx, data, beds)
	if err != nil {
		return err
	}
	err = r.operate(ctx, w)
	stopped := time.Now()
	if err = errors.Join(err, w.stop()); err != nil {
		return err
	}
	for _, part := range lost {
		if err := os.RemoveAll(filepath.Join(data, part)); err != nil {
			return err
		}
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(liveCut):
	}
	w, err = openWard(ctx, data, beds)
	if err != nil {
		return err
	}
	r.off = time.Since(stopped)
	snapshots, err := w.watch(ctx, 30*time.Second, func(now snapshot) bool {
		// Until the saved state is read, the bed is monitored on its configured settings.
		v := now.beds[bedName]
		return allGood(now) && (v.Stay == r.before.Stay || v.LastHeld != nil || time.Since(w.started) > patience)
	})
	if err == nil {
		last := snapshots[len(snapshots)-1]
		r.after, r.resumed = last.beds[bedName], last.answered.Sub(w.started)
		r.recordedAfter, err = w.recorded(ctx, bedName, contracts.Admitted)
	}
	return errors.Join(err, w.stop())
}

func (r *restart) operate(ctx context.Context, w *ward) error {
	if _, err := w.watch(ctx, 20*time.Second, allGood); err != nil {
		return err
	}
	v, err := w.command(ctx, bedName, contracts.Admit, map[string]any{"preset": "child", "patient": contracts.Patient{ID: "simulated"}})
	if err != nil {
		return err
	}
	if _, err = w.command(ctx, bedName, contracts.Configure, map[string]any{"revision": v.Revision, "set": map[string]int{"spo2_low": 87, "averaging": 4}}); err != nil {
		return err
	}
	if _, err = w.command(ctx, bedName, contracts.Pause, map[string]any{}); err != nil {
		return err
	}
	snapshots, err := w.watch(ctx, 0, allGood)
	if err == nil {
		r.before = snapshots[0].beds[bedName]
		r.recorded, err = w.recorded(ctx, bedName, contracts.PauseStarted)
	}
	return err
}
