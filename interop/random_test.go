package interop

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"plethora/contracts"
)

// The policy's own seeded test covers far more cases. This one adds the real
// outbox and sockets, and restarts.
func TestNothingIsLostToAReceiverThatFailsAtRandom(t *testing.T) {
	for seed := range uint64(3) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			const timeout, rounds = 100 * time.Millisecond, 40
			random := rand.New(rand.NewPCG(seed, 18))
			var mu sync.Mutex
			var behave func(hl7) string
			taken, attempts := map[string]hl7{}, 0
			l := listen(t, loopback(t), func(m hl7) string {
				mu.Lock()
				defer mu.Unlock()
				attempts++
				code := behave(m)
				if code == "AA" {
					taken[m.id()] = m
				}
				return code
			})
			locked := func(do func()) { mu.Lock(); defer mu.Unlock(); do() }
			forBed2 := func(code string) func(hl7) string {
				return func(m hl7) string {
					if strings.Contains(m.field("PV1|", 3), "^2^") {
						return code
					}
					return "AA"
				}
			}
			habits := []func(hl7) string{
				accept, forBed2(mirthFiltered), forBed2(mirthFiltered), forBed2(hapiDatabaseDown),
				func(hl7) string { return hapiDatabaseDown },
				func(hl7) string { return "" },
				func(hl7) string { return "??" },
				func(hl7) string { l.hangUp(); return "" },
				func(hl7) string { time.Sleep(timeout * 11 / 10); return "AA" },
			}
			to := l.receiver("engine")
			to.Timeout = timeout
			b := backlog(t, 0, to)
			b.stayEvent(contracts.Admitted, -5, "2", "s2", ben)
			active := map[string]bool{}
			for round := range rounds {
				var before int
				locked(func() {
					before = attempts
					if round%4 == 0 {
						behave = habits[random.IntN(len(habits))]
					}
				})
				if round == 0 || random.IntN(10) == 0 {
					b.commit()
					b.restart()
					b.run()
				}
				b.play("1", "s1", round, round+1)
				b.play("2", "s2", round, round+1)
				n := random.IntN(round + 1)
				e := alarmEvent(contracts.AlarmStarted, round, lowAlarm(fmt.Sprint("a", n), contracts.High))
				if n%2 == 1 {
					e.Bed, e.Stay, e.Patient = "2", "s2", ben
				}
				if _, seen := active[e.Alarm.ID]; seen {
					e.Type = contracts.AlarmEnded
				}
				active[e.Alarm.ID] = e.Type == contracts.AlarmStarted
				b.event(e)
				b.commit()
				b.await("some attempts", func() (done bool) { locked(func() { done = attempts >= before+2 }); return done })
			}
			locked(func() { behave = accept })
			b.awaitEmpty("engine")

			aside, listed := b.setAside()
			accounted := map[string]bool{}
			locked(func() {
				for _, m := range taken {
					accounted[m.String()] = true
				}
			})
			for id, isActive := range active {
				if isActive && !accounted[id+" start"] {
					t.Errorf("the active alarm %s was not delivered", id)
				}
			}
			for _, r := range listed {
				accounted[hl7(aside.Text(r)).String()] = true
			}
			for round := range rounds {
				for _, report := range []string{"00%02d 1 Example 96", "00%02d 2 Sample 96"} {
					if report := fmt.Sprintf(report, round); !accounted[report] {
						t.Errorf("%s is neither delivered nor listed", report)
					}
				}
			}
		})
	}
}
