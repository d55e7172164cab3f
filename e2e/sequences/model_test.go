package sequences

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"plethora/alarms"
	"plethora/contracts"
	"plethora/estimation"
	"plethora/filtering"
	"plethora/internal/probe"
	"plethora/internal/stamping"
	"plethora/internal/timing"
	"plethora/quality"
	"plethora/recorder"
)

// hospital is two units. The stamping, the stages, the alarms and the record are the
// real ones; the bus, its store and the passing of time are modelled.
type hospital struct {
	*testing.T
	random *rand.Rand
	story  []string
	now    time.Duration
	units  []*unit
	serial int // makes every name and id unique

	patients []*patient
	// owners says who was in the bed when a person last vouched for a stay.
	owners map[string]*patient
	tally  *tally

	// states is the store, by unit. marks are by host, of which the alarms have two.
	states, oldStates     map[string]storedState
	marks                 [2][]string
	diskFull, storeUnread bool

	data, backup string
	recorder     *recorder.Recorder
	recorderDown bool
	// stored is what the bus holds for the recorder: frames, readings and events.
	stored [3][]func()
}

const (
	frameStream = iota
	readingStream
	eventStream
)

type storedState struct {
	alarms.SavedState
	at time.Duration
}

type unit struct {
	name, was string
	beds      []*bed
	// removed are the beds that have left the file.
	removed []*bed

	keeper    *alarms.Keeper
	host      int
	broadcast []contracts.Status
	// heldEvents and heldFrames await a bus that can store them.
	heldEvents, heldFrames []func()

	// Acquisition has been cut off since cutAt, or frozen if so; 0 means neither.
	cutAt  time.Duration
	frozen bool
	// unsent is what it will send when that ends.
	unsent []func()
}

type bed struct {
	alarms.Bed
	patient *patient
	// firstStay is the one that the file's patient began.
	firstStay string
	// limit is the low limit that the staff believe to be in force, and wrongFor
	// how long another has been, unannounced.
	limit    int
	wrongFor time.Duration

	stamps   *stamping.Bed
	epoch    contracts.Time
	index    int64
	filter   *filtering.Filter
	estimate *estimation.Estimator
	judge    *quality.Judge
}

// patient has an SpO2 of their own. Every number that they are given begins with theirs.
type patient struct {
	number int
	id     string
}

func (p *patient) spo2() float64 { return 100 - float64(p.number)/10 }

var (
	start     = contracts.TimeOf(time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC))
	profiles  = probe.Builtin()
	errBroken = errors.New("it does not work")
)

func (h *hospital) must(err error) {
	h.Helper()
	if err != nil {
		h.fail("%v", err)
	}
}

func (h *hospital) clock() alarms.Now { return alarms.Now{Elapsed: h.now, Wall: start.Add(h.now)} }

func (h *hospital) unique(prefix string) string {
	h.serial++
	return fmt.Sprint(prefix, h.serial)
}

func (u *unit) config(run string) alarms.Config {
	config := alarms.Config{Name: u.name, Was: u.was, Run: run}
	for _, b := range u.beds {
		config.Beds = append(config.Beds, b.Bed)
	}
	return config
}

// startAlarms takes the place of the unit's alarm service, which loses what it held.
func (h *hospital) startAlarms(u *unit, overheard []contracts.Status) {
	var err error
	u.keeper, err = alarms.NewKeeper(h.clock(), u.config(h.unique("alarms")+"-"), overheard, false)
	h.must(err)
	u.heldEvents = nil
	h.work(u)
}

const madeUp = "acquisition"

func (h *hospital) startSource(b *bed) {
	b.stamps, b.epoch, b.index = stamping.New(h.unique(madeUp)+"-"), 0, 0
	b.filter, b.estimate, b.judge = filtering.New(), estimation.New(), quality.New(profiles)
}

func (h *hospital) startAcquisition(u *unit) {
	u.cutAt, u.frozen, u.unsent, u.heldFrames = 0, false, nil, nil
	for _, b := range u.beds {
		h.startSource(b)
	}
}

func (h *hospital) openRecord() {
	var err error
	h.recorder, err = recorder.New(h.Context(), h.data, recorder.Config{})
	h.must(err)
}

// work does a unit's jobs, and broadcasts its status and events.
func (h *hospital) work(u *unit) {
	for jobs := u.keeper.Jobs(h.clock()); jobs != nil; jobs = u.keeper.Jobs(h.clock()) {
		for _, job := range jobs {
			u.keeper.Done(h.clock(), job, h.do(u, job))
		}
	}
	if !u.keeper.Started() {
		return
	}
	u.broadcast = u.keeper.Statuses(h.clock())
	if u.cutAt == 0 {
		h.tellAcquisition(u)
	}
	if !h.recorderDown && !h.diskFull {
		h.recorder.AddStatuses(u.name, u.broadcast)
	}
	if name, events := u.name, u.keeper.Events(); events != nil {
		u.heldEvents = append(u.heldEvents, func() { h.recorder.AddEvents(name, events) })
	}
}

func (h *hospital) tellAcquisition(u *unit) {
	for i, b := range u.beds {
		h.checkTouch(u, b)
		b.stamps.Hear(h.now, 0, &u.broadcast[i+1])
	}
}

func (h *hospital) checkTouch(u *unit, b *bed) {
	if u.cutAt != 0 && h.now-u.cutAt >= timing.Lease {
		b.stamps.OutOfTouch(h.now)
	}
}

func (h *hospital) do(u *unit, job alarms.Job) (result alarms.Result) {
	marks := &h.marks[u.host]
	switch job.Kind {
	case alarms.Load:
		result = h.load(u)
		result.Marks = *marks
	case alarms.Save, alarms.KeepAlive:
		if h.diskFull || h.storeUnread {
			return alarms.Result{Err: errBroken}
		}
		state := alarms.SavedState{Unit: u.name, Data: job.Data}
		if job.Kind == alarms.KeepAlive {
			state.Data, state.Ran, state.Timers = h.states[u.name].Data, job.Ran, job.Data
		}
		h.states[u.name] = storedState{state, h.now}
		maps.DeleteFunc(h.states, func(name string, _ storedState) bool { return slices.Contains(job.Remove, name) })
	case alarms.Mark:
		*marks = slices.DeleteFunc(slices.Concat(*marks, job.Add), func(mark string) bool { return slices.Contains(job.Remove, mark) })
	case alarms.AskRecord:
		if h.recorderDown {
			return alarms.Result{Err: errBroken}
		}
		result.Known, result.Err = h.recorder.LastKnown(h.Context(), u.name, u.was)
		h.must(result.Err)
	}
	return result
}

func (h *hospital) load(u *unit) (result alarms.Result) {
	if h.storeUnread {
		return alarms.Result{Err: errBroken}
	}
	for _, name := range []string{u.was, u.name} {
		if state, ok := h.states[name]; ok {
			state.Off = h.now - state.at
			result.Own = &state.SavedState
		}
	}
	return result
}

// second lets one second pass. The staff act half way between two samples.
func (h *hospital) second() {
	h.now += time.Second / 2
	for _, u := range h.units {
		for _, b := range u.beds {
			h.sample(u, b)
		}
		if u.keeper.Started() {
			u.keeper.Tick(h.clock())
		}
		h.work(u)
		h.checkBeds(u)
	}
	h.store()
	h.deliver(false)
	h.now += time.Second / 2
}

// sample takes a frame from the bed's oximeter, which shows whoever is in the bed.
func (h *hospital) sample(u *unit, b *bed) {
	if b.epoch == 0 {
		b.epoch = start.Add(h.now)
	}
	vitals := contracts.Vitals{Second: b.index, Reason: contracts.ReasonProbeOff}
	if b.patient != nil {
		vitals = contracts.Vitals{
			Second: b.index, SpO2: contracts.Measure{Value: b.patient.spo2(), Quality: contracts.Good},
			Pulse: contracts.Measure{Value: float64(105 + b.index%7), Quality: contracts.Good},
		}
		h.tally.measured++
	}
	frame := contracts.Frame{
		Stamp:    contracts.Stamp{Bed: b.Name, Epoch: b.epoch, Index: b.index, Count: 1, Rate: 1, Captured: start.Add(h.now)},
		Finished: true, Reported: []contracts.Vitals{vitals},
	}
	b.index++
	taken := h.now
	stamp := func() {
		h.checkTouch(u, b)
		b.stamps.Stamp(h.now, h.now-taken, &frame)
	}
	switch {
	case u.frozen:
		u.unsent = append(u.unsent, func() {
			stamp()
			h.send(u, b, frame, h.now-taken)
		})
	case u.cutAt != 0:
		stamp()
		u.unsent = append(u.unsent, func() { h.send(u, b, frame, h.now-taken) })
	default:
		stamp()
		h.send(u, b, frame, 0)
	}
}

// send takes a frame through the stages to the alarms, and both to the bus's store.
func (h *hospital) send(u *unit, b *bed, frame contracts.Frame, age time.Duration) {
	var wave contracts.Wave
	var estimate contracts.Estimate
	var reading contracts.Reading
	name := u.name
	judged := b.filter.Step(&frame, &wave) && b.estimate.Step(&wave, &estimate) && b.judge.Step(&estimate, &reading)
	if judged && u.keeper.Started() {
		u.keeper.Reading(h.clock(), &reading, age)
	}
	u.heldFrames = append(u.heldFrames, func() {
		h.stored[frameStream] = append(h.stored[frameStream], func() { h.must(h.recorder.AddFrames(h.Context(), name, []contracts.Frame{frame})) })
		if judged {
			h.stored[readingStream] = append(h.stored[readingStream], func() { h.must(h.recorder.AddReadings(h.Context(), name, []contracts.Reading{reading})) })
		}
	})
}

func (h *hospital) store() {
	for _, u := range h.units {
		if h.diskFull || h.storeUnread {
			return
		}
		for _, store := range u.heldFrames {
			store()
		}
		h.stored[eventStream] = append(h.stored[eventStream], u.heldEvents...)
		u.heldFrames, u.heldEvents = nil, nil
	}
}

// deliver hands the recorder all that is stored, or some streams ahead of others.
func (h *hospital) deliver(all bool) {
	if !all && (h.recorderDown || h.diskFull) {
		return
	}
	for _, stream := range h.random.Perm(len(h.stored)) {
		if all || h.random.IntN(3) == 0 {
			for _, add := range h.stored[stream] {
				add()
			}
			h.stored[stream] = nil
		}
	}
	if all || h.random.IntN(16) == 0 {
		h.must(h.recorder.Commit(h.Context()))
	}
}
