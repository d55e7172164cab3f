package hostclock

import (
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestOnlyAStepCountsAsSettingTheClock(t *testing.T) {
	var w Watch
	noon := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	for i := range time.Duration(10) {
		w.Look(noon.Add(i*(time.Hour+time.Second)), i*time.Hour)
	}
	if got := w.LastSet(); got != Unknown {
		t.Errorf("a clock that drifts was set at %s", got)
	}
	w.Look(noon, 10*time.Hour)
	w.Look(noon.Add(time.Hour), 11*time.Hour)
	if got := w.LastSet(); got != "2026-03-01T12:00:00Z" {
		t.Errorf("it was set at %s", got)
	}
}

func TestAClockThatNothingCorrectsIsNotSynchronised(t *testing.T) {
	kept, free := unix.Timex{Maxerror: 40_000, Status: unix.STA_UNSYNC}, unix.Timex{Maxerror: 16_000_000}
	if judge(&kept) != "yes" || judge(&free) != "no" {
		t.Error(judge(&kept), judge(&free))
	}
}
