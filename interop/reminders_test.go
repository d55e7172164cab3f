package interop

import (
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"plethora/contracts"
)

// status says that Ada is in bed 1, with these alarms.
func (b *bench) status(alarms ...contracts.Alarm) {
	items := []contracts.Status{{Bed: "1", Stay: "s1", Patient: ada, Settings: settings, Alarms: alarms}}
	b.Statuses(contracts.Message[contracts.Status]{Header: contracts.Header{Unit: "ward"}, Items: items}, false)
}

func (l *listener) count(summary string) int {
	return len(slices.DeleteFunc(l.received(), func(m hl7) bool { return m.String() != summary }))
}

func TestActiveAlarmsAreRepeatedOnATimerAndAHeartbeatIsOffered(t *testing.T) {
	t.Parallel()
	eager, plain := listen(t, loopback(t), accept), listen(t, loopback(t), accept)
	to := eager.receiver("eager")
	to.RepeatAlarms, to.Heartbeat = time.Second, time.Second
	b := backlog(t, 0, to, plain.receiver("plain"))
	b.raise("a")
	b.status(lowAlarm("a", contracts.High))
	b.run()
	b.await("two of each", func() bool { return eager.count("a continue") >= 2 && eager.count("Heartbeat start") >= 2 })
	expect(t, plain.received(), "a start")
	ids := map[string]bool{}
	for _, m := range eager.received() {
		if ids[m.id()] || m.field("PID|", 3) == "" || m.String() == "a continue" && (!strings.Contains(m.field("OBR|", 29), plain.received()[0].id()) || m.field("PID|", 3) != "P1^^^Plethora^PI") {
			t.Errorf("got %q", string(m))
		}
		ids[m.id()] = true
	}
}

func TestActiveAlarmsAreRepeatedAfterAReconnectionOrRestart(t *testing.T) {
	t.Parallel()
	l := listen(t, loopback(t), accept)
	b := backlog(t, 1, l.receiver("pager"))
	active, gone := lowAlarm("a", contracts.High), lowAlarm("gone", contracts.High)
	b.raise("a")
	b.raise("gone")
	b.status(active, gone)
	b.run()
	b.awaitEmpty("pager")
	l.hangUp()
	b.await("both again", func() bool { return l.count("a continue") == 1 && l.count("gone continue") == 1 })
	b.awaitEmpty("pager")

	b.restart()
	b.watch(time.Now()) // before the unit has been heard
	b.event(alarmEvent(contracts.AlarmEnded, 5, gone))
	b.status(active)
	b.run()
	b.await("the active one again", func() bool { return l.count("a continue") == 2 && l.count("gone end") == 1 })
	if l.count("gone continue") != 1 {
		t.Errorf("an alarm that had ended was said to be active: %v", l.received())
	}
}

func TestCorrectedPatientReachesAnActiveAlarm(t *testing.T) {
	t.Parallel()
	var adaIsKnown atomic.Bool
	adaIsKnown.Store(true)
	l := listen(t, loopback(t), func(m hl7) string {
		if strings.HasPrefix(m.field("PID|", 3), "P1^") && !adaIsKnown.Load() {
			return "AE"
		}
		return "AA"
	})
	b := backlog(t, 0, l.receiver("pager"))
	b.run()
	b.raise("delivered")
	b.awaitEmpty("pager")
	adaIsKnown.Store(false)
	b.raise("refused")
	b.await("a refusal", func() bool { return l.count("refused start") > 0 })
	for range 2 {
		b.stayEvent(contracts.Identified, 3, "1", "s1", ben)
	}
	b.commit()
	b.awaitEmpty("pager")
	var got []string
	for _, m := range l.received() {
		if strings.HasPrefix(m.field("PID|", 3), "P2^") {
			got = append(got, m.String())
		}
	}
	slices.Sort(got)
	if want := []string{"delivered update", "refused start", "refused update"}; !slices.Equal(got, want) {
		t.Errorf("for the right patient: %q, want %q", got, want)
	}
}

func TestStatusStandsInForALostCorrection(t *testing.T) {
	b := backlog(t, 0)
	b.raise("a")
	b.drain(alarmQueue)
	items := []contracts.Status{{Bed: "1", Stay: "s1", Patient: ben, Settings: settings, Alarms: []contracts.Alarm{lowAlarm("a", contracts.High)}}}
	for second := range 10 {
		b.statuses(contracts.Message[contracts.Status]{Header: contracts.Header{Unit: "ward"}, Items: items}, false, at(second).Time())
	}
	all := b.drain(alarmQueue)
	expect(t, all, "a update")
	if got := all[0].field("PID|", 3); got != "P2^^^Plethora^PI" {
		t.Errorf("the patient is %q", got)
	}
}

func TestAlarmsOfAUnitThatIsRenamedOrRemovedAreEnded(t *testing.T) {
	b := backlog(t, 0)
	b.raise("a")
	expect(t, b.drain(alarmQueue), "a start")
	b.options.Units = map[string][]string{"north": {"1", "2"}}
	b.restart()
	all := b.drain(alarmQueue)
	expect(t, all, "a end")
	if len(all) > 0 && all[0].field("PID|", 3) != "P1^^^Plethora^PI" {
		t.Errorf("got %q", string(all[0]))
	}
	b.restart()
	expect(t, b.drain(alarmQueue))
}

func TestAnAlarmFollowsItsBedIntoAnotherStay(t *testing.T) {
	for name, c := range map[string]struct {
		patient contracts.Patient
		byEvent bool
	}{"joined": {ben, true}, "joined, and the event is lost": {ben, false}, "put in doubt": {}} {
		t.Run(name, func(t *testing.T) {
			b := backlog(t, 0)
			b.raise("a")
			b.drain(alarmQueue)
			if c.byEvent {
				b.stayEvent(contracts.Joined, 3, "1", "s0", c.patient)
			} else {
				items := []contracts.Status{{Bed: "1", Stay: "s0", Patient: c.patient, Settings: settings, Alarms: []contracts.Alarm{lowAlarm("a", contracts.High)}}}
				b.stayEvent(contracts.Admitted, 3, "1", "s0", c.patient)
				for second := range 10 {
					b.statuses(contracts.Message[contracts.Status]{Header: contracts.Header{Unit: "ward"}, Items: items}, false, at(3+second).Time())
				}
			}
			all := b.drain(alarmQueue)
			expect(t, all, "a update")
			b.play("1", "s0", 60, 61)
			report := b.drain(readingQueue)[0]
			expectItems(t, "the next report", itemsOfHL7(report), "196616=196670")
			if len(all) > 0 && all[0].field("PID|", 3) != report.field("PID|", 3) {
				t.Errorf("the alarm is about %s, and the report about %s", all[0].field("PID|", 3), report.field("PID|", 3))
			}
		})
	}
}
