package sequences

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"plethora/alarms"
	"plethora/contracts"
)

// A step is something that staff do or that goes wrong, at a bed chosen at random.
// It says whether it applied. The staff are honest: a patient moves only together
// with the command that says so, unless the system is down and knows it.
type step struct {
	name   string
	weight int
	run    func(h *hospital, u *unit, b *bed) bool
}

var steps = []step{
	{"next patient", 5, (*hospital).nextPatient},
	{"discharge", 1, (*hospital).discharge},
	{"transfer", 5, (*hospital).transfer},
	{"correction", 3, (*hospital).correct},
	{"new limit", 4, (*hospital).setLimit},
	{"answer to doubts", 6, (*hospital).answerDoubts},
	{"reload", 3, func(h *hospital, u *unit, b *bed) bool { return h.editFile(u, b, true) }},
	{"restart with an edited file", 2, func(h *hospital, u *unit, b *bed) bool { return h.editFile(u, b, false) }},
	{"rename of the unit", 1, (*hospital).renameUnit},
	{"kill of the alarms", 3, func(h *hospital, u *unit, _ *bed) bool { h.startAlarms(u, nil); return true }},
	{"takeover", 2, (*hospital).takeOver},
	{"kill of acquisition", 1, func(h *hospital, u *unit, _ *bed) bool { h.startAcquisition(u); return true }},
	{"kill of everything", 1, func(h *hospital, _ *unit, _ *bed) bool { h.restartAll(); return true }},
	{"backup", 2, (*hospital).makeBackup},
	{"restore", 2, (*hospital).restore},
	{"damaged state", 2, (*hospital).damageState},
	{"older state", 1, (*hospital).revertState},
	{"lost bus", 1, (*hospital).loseBus},
	{"emptied record", 1, (*hospital).emptyRecord},
	{"full disk, or its end", 2, func(h *hospital, _ *unit, _ *bed) bool { h.diskFull = !h.diskFull; return true }},
	{"unreadable store, or its end", 2, func(h *hospital, _ *unit, _ *bed) bool { h.storeUnread = !h.storeUnread; return true }},
	{"dead recorder, or its end", 1, func(h *hospital, _ *unit, _ *bed) bool { h.recorderDown = !h.recorderDown; return true }},
	{"cut link, or its end", 4, (*hospital).cutLink},
	{"repair", 3, func(h *hospital, _ *unit, _ *bed) bool { h.repair(); return true }},
}

func (h *hospital) newPatient() *patient {
	p := &patient{number: len(h.patients) + 1}
	p.id = strconv.Itoa(p.number) + "/0"
	h.patients = append(h.patients, p)
	return p
}

func (u *unit) status(b *bed) contracts.Status { return u.broadcast[slices.Index(u.beds, b)+1] }

func unconfirmed(s contracts.Status) bool {
	return slices.ContainsFunc(s.Alarms, func(a contracts.Alarm) bool { return a.Condition == contracts.PatientsUnconfirmed })
}

// command gives a command to a bed, and says whether it was carried out.
func (h *hospital) command(u *unit, b *bed, c contracts.Command) bool {
	if !u.keeper.Started() {
		return false
	}
	c.ID, c.Bed, c.By = h.unique("command"), b.Name, "nurse"
	reply := h.await(u, func(answer func(contracts.Reply)) { u.keeper.Submit(h.clock(), &c, answer) })
	return reply.Refusal == nil
}

func (h *hospital) await(u *unit, submit func(answer func(contracts.Reply))) contracts.Reply {
	var replies []contracts.Reply
	submit(func(reply contracts.Reply) { replies = append(replies, reply) })
	h.work(u)
	if len(replies) != 1 {
		h.fail("a command got %d replies, though the store answers at once", len(replies))
	}
	return replies[0]
}

// vouch notes that a person has seen the bed, and takes it to be as it is shown.
func (h *hospital) vouch(u *unit, b *bed) {
	s := u.status(b)
	b.limit, h.owners[s.Stay] = s.Settings.SpO2Low, b.patient
}

func (h *hospital) discharge(u *unit, b *bed) bool {
	if !h.command(u, b, contracts.Command{Action: contracts.Discharge}) {
		return false
	}
	b.patient = nil
	h.vouch(u, b)
	return true
}

func (h *hospital) nextPatient(u *unit, b *bed) bool {
	if !h.discharge(u, b) {
		return false
	}
	b.patient = h.newPatient()
	admit := contracts.Command{Action: contracts.Admit, Preset: []string{"adult", "newborn"}[h.random.IntN(2)]}
	if h.random.IntN(4) > 0 {
		admit.Patient.ID = b.patient.id
	}
	if !h.command(u, b, admit) {
		h.fail("an empty bed refused a patient")
	}
	h.vouch(u, b)
	return true
}

func (h *hospital) transfer(u *unit, b *bed) bool {
	toUnit, to := h.anyBed()
	if b.patient == nil || to == b || !u.keeper.Started() || !toUnit.keeper.Started() || unconfirmed(u.status(b)) || b.wrongFor > 0 {
		return false
	}
	if to.patient == nil || h.random.IntN(2) == 0 {
		h.discharge(toUnit, to)
	} else if s := toUnit.status(to); !s.Current && !unconfirmed(s) && h.owners[s.Stay] == nil {
		return false // nothing has told the system of that patient yet
	}
	c := contracts.Command{ID: h.unique("command"), Action: contracts.Transfer, Bed: b.Name, By: "nurse", ToUnit: toUnit.name, ToBed: to.Name}
	var moved bool
	if toUnit == u {
		moved = h.command(u, b, c)
	} else if offer, _ := u.keeper.Offer(h.clock(), &c); offer != nil {
		other := h.await(toUnit, func(answer func(contracts.Reply)) { toUnit.keeper.Submit(h.clock(), offer, answer) })
		moved = h.await(u, func(answer func(contracts.Reply)) { u.keeper.SubmitRelease(h.clock(), &c, other, answer) }).Refusal == nil
		if !moved && strings.Contains(other.Refusal.Why, "may show there too") {
			h.discharge(toUnit, to)
		}
	}
	if moved && to.patient != nil {
		h.fail("a transfer took the bed of patient %d", to.patient.number)
	}
	if moved {
		to.patient, to.limit, b.patient = b.patient, b.limit, nil
		h.vouch(u, b)
	}
	return moved
}

func (h *hospital) correct(u *unit, b *bed) bool {
	if b.patient == nil {
		return false
	}
	id := h.unique(strconv.Itoa(b.patient.number) + "/")
	if !h.command(u, b, contracts.Command{Action: contracts.Identify, Patient: contracts.Patient{ID: id}}) {
		return false
	}
	b.patient.id = id
	h.vouch(u, b)
	return true
}

func (h *hospital) setLimit(u *unit, b *bed) bool {
	limit := 85 + h.random.IntN(9)
	if !u.keeper.Started() || limit == u.status(b).Settings.SpO2Low ||
		!h.command(u, b, contracts.Command{Action: contracts.Configure, Set: map[string]string{"spo2_low": strconv.Itoa(limit)}}) {
		return false
	}
	b.limit = limit
	return true
}

func (h *hospital) answerDoubts(u *unit, _ *bed) (answered bool) {
	for _, b := range u.beds {
		if !u.keeper.Started() || !unconfirmed(u.status(b)) {
			continue
		}
		s := u.status(b)
		answered = true
		switch {
		case b.patient == nil:
			h.discharge(u, b)
		case s.LastHeld != nil && h.owners[s.LastHeld.Stay] == b.patient && h.command(u, b, contracts.Command{Action: contracts.Join}):
			h.tally.steps["join"]++
			h.vouch(u, b)
		case h.random.IntN(2) == 0 && h.command(u, b, contracts.Command{Action: contracts.Confirm}):
			h.vouch(u, b)
		default:
			h.correct(u, b)
		}
	}
	return answered
}

// editFile changes the unit's beds, and reloads the file or restarts the alarms.
func (h *hospital) editFile(u *unit, b *bed, reload bool) bool {
	if !u.keeper.Started() || u.cutAt != 0 {
		return false
	}
	var edit string
	switch h.random.IntN(6) {
	case 0:
		edit, b.Was, b.Name = "renamed", b.Name, h.unique("bed")
	case 1:
		edit, b.Was, b.Name = "renamed without saying so", "", h.unique("bed")
		h.startSource(b)
	case 2:
		if len(u.beds) == 1 {
			return false
		}
		edit, b.patient = "removed", nil
		u.beds, u.removed = slices.DeleteFunc(u.beds, func(other *bed) bool { return other == b }), append(u.removed, b)
	case 3:
		if len(u.removed) == 0 {
			return false
		}
		edit, b, u.removed = "put back", u.removed[0], u.removed[1:]
		b.patient, b.limit, u.beds = h.newPatient(), 0, append(u.beds, b)
		h.startSource(b)
	case 4:
		edit, b = "added", h.addBed(u)
	case 5:
		if h.owners[u.status(b).Stay] != b.patient || b.patient == nil || b.Patient.ID != b.patient.id || u.status(b).Stay != b.firstStay {
			return false
		}
		edit, b.patient = "given another patient", h.newPatient()
		b.Patient.ID = b.patient.id
	}
	h.tell("  bed %s is %s", b.Name, edit)
	if reload {
		h.must(u.keeper.Reconfigure(h.clock(), u.config("")))
		h.work(u)
	} else {
		h.startAcquisition(u)
		h.startAlarms(u, nil)
	}
	return true
}

func (h *hospital) addBed(u *unit) *bed {
	b := &bed{Bed: alarms.Bed{Name: h.unique("bed")}, patient: h.newPatient(), limit: 90}
	u.beds = append(u.beds, b)
	h.startSource(b)
	return b
}

func (h *hospital) renameUnit(u *unit, _ *bed) bool {
	if u.was != "" {
		return false
	}
	u.was, u.name = u.name, h.unique("unit")
	h.startAcquisition(u)
	h.startAlarms(u, nil)
	return true
}

func (h *hospital) takeOver(u *unit, _ *bed) bool {
	if !u.keeper.Started() {
		return false
	}
	u.host = 1 - u.host
	h.startAlarms(u, u.broadcast)
	// Until it runs, what it overheard may be all that tells of an unsaved change.
	for !u.keeper.Started() {
		h.second()
	}
	return true
}

func (h *hospital) restartAll() {
	h.must(h.recorder.Close())
	h.openRecord()
	for _, u := range h.units {
		h.startAcquisition(u)
	}
	for _, u := range h.units {
		h.startAlarms(u, nil)
	}
}

// changePatientsUnseen is what happens on a ward while its system is down.
func (h *hospital) changePatientsUnseen(u *unit) {
	for _, b := range u.beds {
		if h.random.IntN(3) == 0 {
			b.patient = h.newPatient()
		}
	}
}

func (h *hospital) makeBackup(*unit, *bed) bool {
	h.backup, h.oldStates = filepath.Join(filepath.Dir(h.data), h.unique("backup")), maps.Clone(h.states)
	h.must(h.recorder.CommitEvents(h.Context()))
	h.must(h.recorder.Backup(h.Context(), h.backup))
	return true
}

func (h *hospital) restore(*unit, *bed) bool {
	if h.backup == "" {
		return false
	}
	h.checkRecord()
	h.data, h.backup, h.marks, h.stored = h.backup, "", [2][]string{}, [3][]func(){}
	return h.loseBus(nil, nil)
}

func (h *hospital) loseBus(*unit, *bed) bool {
	clear(h.states)
	h.stored, h.oldStates = [3][]func(){}, nil
	for _, u := range h.units {
		h.changePatientsUnseen(u)
	}
	h.restartAll()
	return true
}

func (h *hospital) damageState(u *unit, _ *bed) bool {
	state, ok := h.states[u.name]
	if !ok || len(state.Data) == 0 {
		return false
	}
	at := h.random.IntN(len(state.Data))
	state.Data = [][]byte{nil, state.Data[:at], slices.Concat(state.Data[:at], make([]byte, 8), state.Data[at:])}[h.random.IntN(3)]
	h.states[u.name] = state
	h.startAlarms(u, nil)
	return true
}

// revertState brings back the state from the time of the backup. Only a record that
// has heard the latest status can tell.
func (h *hospital) revertState(u *unit, _ *bed) bool {
	old, ok := h.oldStates[u.name]
	if !ok || h.recorderDown || h.diskFull || !u.keeper.Started() {
		return false
	}
	h.work(u)
	h.states[u.name] = old
	h.startAlarms(u, nil)
	return true
}

func (h *hospital) emptyRecord(*unit, *bed) bool {
	h.checkRecord()
	h.must(h.recorder.Close())
	h.must(os.Truncate(filepath.Join(h.data, "record.db"), 0))
	h.openRecord()
	return true
}

// cutLink cuts acquisition off from the bus, or freezes it, or ends either.
func (h *hospital) cutLink(u *unit, _ *bed) bool {
	if u.cutAt == 0 {
		u.cutAt, u.frozen = h.now, h.random.IntN(3) == 0
		return true
	}
	if u.keeper.Started() && h.random.IntN(2) == 0 { // the status may be read before the sources or after
		h.tellAcquisition(u)
	}
	for _, send := range u.unsent {
		send()
	}
	u.cutAt, u.frozen, u.unsent = 0, false, nil
	h.work(u)
	return true
}

func (h *hospital) repair() {
	h.diskFull, h.storeUnread, h.recorderDown = false, false, false
	for _, u := range h.units {
		if u.cutAt != 0 {
			h.cutLink(u, nil)
		}
	}
}

func (h *hospital) anyBed() (*unit, *bed) {
	u := h.units[h.random.IntN(len(h.units))]
	return u, u.beds[h.random.IntN(len(u.beds))]
}

func (h *hospital) tell(format string, args ...any) {
	h.story = append(h.story, fmt.Sprintf("%6.1f s  ", h.now.Seconds())+fmt.Sprintf(format, args...))
}

func (h *hospital) wait(d time.Duration) {
	for range d / time.Second {
		h.second()
	}
}
