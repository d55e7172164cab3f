package interop

import (
	"testing"
	"time"

	"plethora/contracts"
)

func TestReportsSayWhatIsKnownOfTheClock(t *testing.T) {
	inBoth(t, func(t *testing.T, b *bench, read func(hl7) []string) {
		b.now = func() time.Time { return noon.Time().In(time.FixedZone("IST", 19800)) }
		b.synchronised = func() string { return "no" }
		b.stayEvent(contracts.Admitted, -5, "1", "s1", ada)
		b.play("1", "s1", 0, 1)
		b.event(contracts.Event{Type: contracts.ClockChanged, At: at(30)})
		b.commit()
		b.restart()
		b.play("1", "s1", 60, 61)
		all := b.drain(readingQueue)
		expectItems(t, "at first", read(all[0]), "time-zone=IST", "utc-offset=+05:30", "clock-synchronised=no", "clock-last-set=unknown")
		expectItems(t, "after a step and a restart", read(all[1]), "clock-last-set=2030-03-01T12:00:30Z")
	})
}
