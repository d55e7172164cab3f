package interop

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/timing"
)

// life is the events of an alarm that escalates, is acknowledged, latches and is reset.
func life(id string) []contracts.Event {
	a := lowAlarm(id, contracts.Medium)
	all := []contracts.Event{alarmEvent(contracts.AlarmStarted, 0, a)}
	a.Priority = contracts.High
	all = append(all, alarmEvent(contracts.AlarmChanged, 1, a))
	a.Acknowledged, a.Audible = true, false
	all = append(all, alarmEvent(contracts.AlarmAcknowledged, 2, a))
	a.Latched = true
	all = append(all, alarmEvent(contracts.AlarmLatched, 2, a), alarmEvent(contracts.AlarmReset, 3, a))
	for i := range all {
		all[i].ID = id + string(rune('0'+i))
	}
	return all
}

func TestAlarmsLifeIsPCD04(t *testing.T) {
	b := newBench(t, Config{})
	b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
	for _, e := range life("a") {
		b.event(e)
		b.commit()
		b.restart()
		b.event(e)
	}
	var got []string
	all := b.drain(alarmQueue)
	for i, m := range all {
		got = append(got, strings.Join([]string{
			m.field("EVENT_PHASE", 5), m.field("ALARM_STATE", 5), m.field("INACTIVATION", 5), m.field("ALARM_PRIORITY", 5),
			m.field("196670^", 8), m.field("196670^", 14)[12:14], m.field("150456^", 5), m.field("150456^", 7), m.field("150456^", 14)[12:14],
		}, " "))
		parent := "^" + strings.ReplaceAll(all[0].field("OBR|", 3), "^", "&")
		if i == 0 {
			parent = ""
		}
		if m.field("OBR|", 29) != parent || i > 0 && m.id() == all[i-1].id() {
			t.Errorf("message %d has the parent %q and the id %s", i, m.field("OBR|", 29), m.id())
		}
	}
	want := []string{
		"start active enabled PM L~PM~SP 00 84 90-100 00",
		"escalate active enabled PH L~PH~SP 01 84 90-100 00",
		"update active alert-acknowledged PH L~PH~SP 02 84 90-100 00",
		"update latched alert-acknowledged PH L~PH~SP 02 84 90-100 00",
		"reset inactive alert-acknowledged PH L~PH~SP 03 84 90-100 00",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s", strings.Join(got, "\n"))
	}
}

func TestTechnicalAlarmWithPause(t *testing.T) {
	b := newBench(t, Config{})
	a := contracts.Alarm{ID: "a", Condition: contracts.ProbeDisconnected, Priority: contracts.Low, Text: "Probe unplugged", Audible: true, Value: math.NaN()}
	a.Since = noon
	b.event(alarmEvent(contracts.AlarmStarted, 0, a))
	b.event(contracts.Event{Type: contracts.PauseStarted, At: at(1), Bed: "1"})
	a.Audible = false
	b.event(alarmEvent(contracts.AlarmChanged, 1, a))
	all := b.drain(alarmQueue)
	const code = "196916^MDC_EVT_SENSOR_DISCONN^MDC^^^^^^Probe unplugged"
	expect(t, all, code+" start", code+" update")
	if m := all[1]; m.field("INACTIVATION", 5) != "audio-paused" || m.field("ALERT_TYPE", 5) != "ST" || m.field("NTE|", 3) != "probe_disconnected" {
		t.Errorf("got %q", string(m))
	}
}

func TestEventsInAnyOrderGiveOneStartAndOneEnd(t *testing.T) {
	b := newBench(t, Config{})
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 50 {
		events := life(strings.Repeat("a", i+1))
		events = append(events, events...)
		random.Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })
		for _, e := range events {
			b.event(e)
		}
		all, ids := b.drain(alarmQueue), map[string]bool{}
		for j, m := range all {
			p := m.field("EVENT_PHASE", 5)
			if (p == "start") != (j == 0) || (p == "reset") != (j == len(all)-1) || ids[m.id()] || j > 0 && m.field("196670^", 14) < all[j-1].field("196670^", 14) {
				t.Fatalf("got %v", all)
			}
			ids[m.id()] = true
		}
		if len(all) < 2 {
			t.Fatalf("got %v", all)
		}
	}
}

func TestLiveAlarmsPassTheBacklog(t *testing.T) {
	b := newBench(t, Config{})
	b.event(alarmEvent(contracts.AlarmStarted, 0, lowAlarm("known", contracts.Medium)))
	b.drain(alarmQueue)
	for _, what := range []contracts.EventType{contracts.AlarmStarted, contracts.AlarmEnded} {
		b.event(alarmEvent(what, 1, lowAlarm("old1", contracts.High)))
		b.event(alarmEvent(what, 1, lowAlarm("old2", contracts.High)))
	}
	b.event(alarmEvent(contracts.AlarmEnded, 2, lowAlarm("known", contracts.Medium)))
	b.event(alarmEvent(contracts.AlarmStarted, 3, lowAlarm("low", contracts.Low)))
	b.event(alarmEvent(contracts.AlarmStarted, 4, lowAlarm("worse", contracts.Low)))
	b.event(alarmEvent(contracts.AlarmChanged, 5, lowAlarm("worse", contracts.High)))
	expect(t, b.drain(alarmQueue), "worse start", "worse escalate", "low start", "known end", "old1 start", "old1 end", "old2 start", "old2 end")
}

func TestStatusesStandInForLostEvents(t *testing.T) {
	b := newBench(t, Config{})
	tell := func(second int, behind bool, alarms ...contracts.Alarm) {
		items := []contracts.Status{{}, {Bed: "1", Stay: "s1", Patient: ada, Settings: settings, Alarms: alarms}}
		for _, wait := range []time.Duration{0, eventWait} {
			b.statuses(contracts.Message[contracts.Status]{Header: contracts.Header{Unit: "ward"}, Items: items}, behind, at(second).Time().Add(wait))
		}
	}
	a := lowAlarm("a", contracts.Medium)
	tell(0, true, a)
	expect(t, b.drain(alarmQueue))

	tell(10, false, a)
	all := b.drain(alarmQueue)
	expect(t, all, "a start")
	if all[0].field("PID|", 3) != "P1^^^Plethora^PI" {
		t.Errorf("the patient is %q", all[0].field("PID|", 3))
	}
	b.event(alarmEvent(contracts.AlarmStarted, 0, a))
	tell(20, false, a)
	expect(t, b.drain(alarmQueue))

	tell(30, false, lowAlarm("a", contracts.High))
	tell(40, false)
	b.event(alarmEvent(contracts.AlarmEnded, 35, a))
	expect(t, b.drain(alarmQueue), "a escalate", "a end")

	b.watch(at(43).Time().Add(timing.UnitLostToReceivers))
	b.watch(at(44).Time().Add(timing.UnitLostToReceivers))
	tell(70, false)
	const lost = "196748^MDC_EVT_COMM_LOST^MDC^^^^^^Unit lost"
	expect(t, b.drain(alarmQueue), lost+" start", lost+" end")
}
