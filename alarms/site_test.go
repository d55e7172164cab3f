package alarms_test

import (
	"bytes"
	"errors"
	"maps"
	"regexp"
	"slices"
	"time"

	"plethora/alarms"
	"plethora/contracts"
)

// site is the storage around a unit that a keeper runs.
type site struct {
	keeper *alarms.Keeper
	// states are by unit, and written says when each was last saved or kept alive.
	states, oldStates map[string]alarms.SavedState
	written           contracts.Time
	marks             []string
	// record has the last status of each stay at each bed. hospital is nil in a ward.
	record, backup, hospital map[[2]string]contracts.KnownBed
	broadcast, overheard     []contracts.Status
	// other is the far side of a split bus, and seen the state that this side last read or wrote.
	other *rig
	seen  []byte

	storeUnreadable, storeFull, noMarks, recorderDown, recordReplaced, outOfCoverage bool
}

func newSite() *site {
	return &site{states: map[string]alarms.SavedState{}, record: map[[2]string]contracts.KnownBed{}}
}

var errBroken = errors.New("it does not work")

func failIf(broken bool) error {
	if broken {
		return errBroken
	}
	return nil
}

// startKeeper starts the unit, and lets time pass until it runs.
func (r *rig) startKeeper() {
	var err error
	r.boot()
	if r.keeper, err = alarms.NewKeeper(r.now, r.config, r.overheard, r.hospital != nil); err != nil {
		r.t.Fatalf("%v", err)
	}
	r.unit, r.overheard = r.keeper.Unit, nil
	for r.work(); !r.keeper.Started(); r.work() {
		r.wait(250 * time.Millisecond)
	}
}

func (r *rig) wait(d time.Duration) { r.now.Elapsed, r.now.Wall = r.now.Elapsed+d, r.now.Wall.Add(d) }

// work does the keeper's jobs, and lets the records hear its statuses.
func (r *rig) work() {
	for jobs := r.keeper.Jobs(r.now); jobs != nil; jobs = r.keeper.Jobs(r.now) {
		for _, job := range jobs {
			r.keeper.Done(r.now, job, r.doJob(job))
		}
	}
	if !r.keeper.Started() {
		return
	}
	r.broadcast = r.unit.Statuses(r.now)
	for _, s := range r.broadcast[1:] {
		if !r.recorderDown {
			r.record[[2]string{s.Bed, s.Stay}] = contracts.KnownBed{Unit: r.config.Name, Status: s}
		}
		if r.hospital != nil && !r.outOfCoverage {
			r.hospital[[2]string{s.Bed, s.Stay}] = contracts.KnownBed{Unit: r.config.Name, Status: s}
		}
	}
}

func (r *rig) doJob(job alarms.Job) (result alarms.Result) {
	name := r.config.Name
	known := func(record map[[2]string]contracts.KnownBed) []contracts.KnownBed {
		return slices.DeleteFunc(slices.Collect(maps.Values(record)), func(b contracts.KnownBed) bool { return b.Unit != name && b.Unit != r.config.Was })
	}
	switch job.Kind {
	case alarms.Load:
		result = alarms.Result{Marks: r.marks, Err: failIf(r.storeUnreadable)}
		for unit, state := range r.states {
			state.Off = r.now.Wall.Sub(r.written)
			if unit == name || unit == r.config.Was {
				result.Own, r.seen = &state, state.Data
			} else {
				result.Others = append(result.Others, state)
			}
		}
	case alarms.Save, alarms.KeepAlive:
		if result.Err = failIf(r.storeUnreadable || r.storeFull); result.Err != nil {
			break
		}
		if later := r.states[name]; r.other != nil && !bytes.Equal(later.Data, r.seen) {
			if job.Kind == alarms.Save {
				later.Off = r.now.Wall.Sub(r.written)
				result.Own, r.seen = &later, later.Data
			}
			break
		}
		state := alarms.SavedState{Unit: name, Data: job.Data}
		if job.Kind == alarms.KeepAlive {
			state.Data, state.Ran, state.Timers = r.states[name].Data, job.Ran, job.Data
		}
		r.states[name], r.written, r.seen = state, r.now.Wall, state.Data
		maps.DeleteFunc(r.states, func(unit string, _ alarms.SavedState) bool { return slices.Contains(job.Remove, unit) })
	case alarms.Mark:
		if result.Err = failIf(r.noMarks); result.Err == nil {
			r.marks = slices.DeleteFunc(slices.Concat(r.marks, job.Add), func(mark string) bool { return slices.Contains(job.Remove, mark) })
		}
	case alarms.AskRecord:
		result = alarms.Result{Err: failIf(r.recorderDown), Known: contracts.LastKnown{Beds: known(r.record), Incomplete: r.recordReplaced}}
	case alarms.AskHospital:
		result = alarms.Result{Err: failIf(r.outOfCoverage), Known: contracts.LastKnown{Beds: known(r.hospital)}}
	}
	return result
}

// submit gives the keeper a command, and lets time pass until it answers.
func (r *rig) submit(c *contracts.Command) contracts.Reply {
	var reply *contracts.Reply
	r.keeper.Submit(r.now, c, func(answer contracts.Reply) { reply = &answer })
	for r.work(); reply == nil; r.work() {
		r.wait(250 * time.Millisecond)
	}
	return *reply
}

func (r *rig) editState(edit func([]byte) []byte) {
	state := r.states[r.config.Name]
	state.Data = edit(state.Data)
	r.states[r.config.Name] = state
}

// happenings are the lines of a scenario that befall the site.
var happenings = map[string]func(*rig){
	"The unit restarts": func(r *rig) { r.cut(2 * time.Second) },
	"Another instance takes over": func(r *rig) {
		r.overheard, r.marks = r.broadcast, nil
		r.cut(6 * time.Second)
	},
	"The file is reloaded": func(r *rig) {
		if err := r.keeper.Reconfigure(r.now, r.config); err != nil {
			r.t.Fatalf("%v", err)
		}
		r.keep()
	},

	"The saved state is lost":      func(r *rig) { clear(r.states) },
	"The saved state is emptied":   func(r *rig) { r.editState(func([]byte) []byte { return nil }) },
	"The saved state is cut short": func(r *rig) { r.editState(func(data []byte) []byte { return data[:len(data)/2] }) },
	"A digit of the saved low limit is garbled": func(r *rig) {
		r.editState(func(data []byte) []byte {
			return regexp.MustCompile(`"spo2_low":95`).ReplaceAll(data, []byte(`"spo2_low":93`))
		})
	},
	"A backup is made":                       func(r *rig) { r.backup, r.oldStates = maps.Clone(r.record), maps.Clone(r.states) },
	"The backup is restored":                 func(r *rig) { r.record, r.states = maps.Clone(r.backup), map[string]alarms.SavedState{} },
	"The saved state goes back to that time": func(r *rig) { r.states = maps.Clone(r.oldStates) },
	"The store cannot be read":               func(r *rig) { r.storeUnreadable = true },
	"The store is full":                      func(r *rig) { r.storeFull = true },
	"The store works again":                  func(r *rig) { r.storeUnreadable, r.storeFull = false, false },
	"No mark can be set":                     func(r *rig) { r.noMarks = true },
	"The recorder is down":                   func(r *rig) { r.recorderDown = true },
	"The recorder is back":                   func(r *rig) { r.recorderDown = false },
	"The record is emptied": func(r *rig) {
		clear(r.record)
		r.recordReplaced = true
	},
	"The data folder is new": func(r *rig) {
		clear(r.record)
		clear(r.states)
	},
	"The unit is an ambulance":         func(r *rig) { r.hospital = maps.Clone(r.record) },
	"The hospital has never heard it":  func(r *rig) { clear(r.hospital) },
	"The ambulance is out of coverage": func(r *rig) { r.outOfCoverage = true },
	"The ambulance is in coverage":     func(r *rig) { r.outOfCoverage = false },

	"In the file, bed A is now C, which was A": func(r *rig) { r.editBedA(func(b *alarms.Bed) { b.Name, b.Was = "C", "A" }) },
	"In the file, bed A is now C":              func(r *rig) { r.editBedA(func(b *alarms.Bed) { b.Name = "C" }) },
	"In the file, bed A has Lindqvist":         func(r *rig) { r.editBedA(func(b *alarms.Bed) { b.Patient.Family = "Lindqvist" }) },
	"In the file, bed A is for newborns":       func(r *rig) { r.editBedA(func(b *alarms.Bed) { b.Preset = "newborn" }) },
	"In the file, bed A has spo2_low 88": func(r *rig) {
		r.editBedA(func(b *alarms.Bed) { b.Settings = map[string]string{"spo2_low": "88"} })
	},
	"In the file, bed A is gone": func(r *rig) { r.config.Beds = r.config.Beds[1:] },
	"In the file, bed B is gone": func(r *rig) { r.config.Beds = r.config.Beds[:1] },
	"In the file, bed A is back": func(r *rig) {
		r.config.Beds = append([]alarms.Bed{{Name: "A", Patient: contracts.Patient{Family: "Okafor"}}}, r.config.Beds...)
	},
	"In the file, bed C is new, for Lindqvist": func(r *rig) {
		r.config.Beds = append(slices.Clone(r.config.Beds), alarms.Bed{Name: "C", Patient: contracts.Patient{Family: "Lindqvist"}})
	},
	"A recording is played instead":       func(r *rig) { r.runInstead("recordings", true, alarms.Bed{Name: "A"}) },
	"Another recording is played instead": func(r *rig) { r.runInstead("recordings", true, alarms.Bed{Name: "C"}) },
	"The ward is run again": func(r *rig) {
		r.runInstead("ward", false, alarms.Bed{Name: "A", Patient: contracts.Patient{Family: "Okafor"}}, alarms.Bed{Name: "B"})
	},
	"In the file, bed B is for newborns":                 func(r *rig) { r.config.Beds = []alarms.Bed{r.config.Beds[0], {Name: "B", Preset: "newborn"}} },
	"In the file, the unit is now north, which was ward": func(r *rig) { r.config.Name, r.config.Was = "north", "ward" },
	"In the file, the unit is now north":                 func(r *rig) { r.config.Name = "north" },
}

// runInstead restarts the site with another unit.
func (r *rig) runInstead(unit string, trial bool, beds ...alarms.Bed) {
	r.config.Name, r.config.Trial, r.config.Beds = unit, trial, beds
	r.cut(2 * time.Second)
}

func (r *rig) editBedA(edit func(*alarms.Bed)) {
	r.config.Beds = slices.Clone(r.config.Beds)
	edit(&r.config.Beds[0])
}
