package timing

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"plethora/contracts"
	"plethora/internal/testenv"
)

// stated reads a limit that stands in a file which cannot import this package.
func stated(t *testing.T, file, prefix, unit string) time.Duration {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), file))
	if err != nil {
		t.Fatal(err)
	}
	match := regexp.MustCompile(regexp.QuoteMeta(prefix) + `(\d+)`).FindSubmatch(text)
	if match == nil {
		t.Fatalf("%s does not state %q", file, prefix)
	}
	limit, err := time.ParseDuration(string(match[1]) + unit)
	if err != nil {
		t.Fatal(err)
	}
	return limit
}

func TestTheLimitsKeepTheirOrder(t *testing.T) {
	const notCurrent = contracts.MaxNotCurrent * time.Second
	pageConfirms := stated(t, "station/web/main.js", "CONFIRM_EVERY_MS = ", "ms")
	pageWaits := stated(t, "station/web/api.js", "ANSWER_WITHIN_MS = ", "ms")
	systemdWaits := stated(t, "deploy/appliance/plethora.service", "WatchdogSec=", "s")

	for _, rule := range []struct {
		shorter, longer time.Duration
		why             string
	}{
		{3 * BookingsRepeat, BookingsLast, "a lost message, or a reload of interop, must not take a proposal off the screen"},
		{Tick, LatencyBudget, "waiting for the tick leaves time for the stages"},
		{time.Second + LatencyBudget, ValuesStale, "a value is replaced by the next before it is blanked"},
		{ValuesStale, SourceSilent, "a silent bed shows no value by the time that it alarms"},
		{LatencyBudget, Shed, "a stage is over its budget, and says so, before it skips data"},
		{Shed, OldestLive, "what a stage does not skip can still sound an alarm"},
		{OldestLive, notCurrent, "old data cannot keep a bed current"},

		{3 * Heartbeat, ServiceSilent, "two lost heartbeats are no alarm"},
		{ServiceSilent, SourceSilent, "a dead stage is named before its beds fall silent"},
		{3 * Heartbeat, UnitLost, "two lost statuses do not lose a unit"},
		{3 * PageUpdate, UnitLost, "two lost updates do not lose the station"},
		{Heartbeat, PageUpdate, "the station speaks up only when a status is missing"},
		{3 * pageConfirms, WatchLasts, "two lost confirmations leave a unit watched"},
		{WatchLasts + NoStation, notCurrent, "an unwatched unit alarms within the standard's time"},
		{SoundStalled, WatchLasts, "a dead loudspeaker stops counting no later than a closed page"},
		{3 * Heartbeat, Stalled, "a part that works each second is not taken for stalled"},
		{Stalled, systemdWaits, "the log names the stalled part before systemd ends the process"},

		{Heartbeat, ListenFirst, "a new instance hears every peer before it acts"},
		{3 * Heartbeat, Lease, "two lost heartbeats do not end a lease"},
		{ListenFirst + Heartbeat, Lease, "a new instance gets to act on its first heartbeat"},
		{Lease + Heartbeat, Takeover, "an instance falls silent before a peer, which may have missed a heartbeat, takes over"},
		{Takeover + ListenFirst + LoadState, UnitLostToReceivers, "a takeover pages nobody"},
		{Takeover + ListenFirst, Replay, "the replay reaches back to before the takeover"},
		{LoadState, UnitLost, "a unit whose store fails starts before the station gives it up"},

		{SaveWait, HandoverWait, "the receiving unit has time to save the patient"},
		{HandoverWait + SaveWait, CommandTimeout, "a transfer is answered before the station gives up"},
		{CommandLife, CommandTimeout, "a command is not begun after its operator was told that it failed"},
		{CommandTimeout, pageWaits, "the page gets the station's own account of a failed command"},

		{PieceWait, PieceTimeout, "a slow answer is not taken for a dead recorder"},
		{PieceTimeout, pageWaits, "the page gets the station's own account of a dead recorder"},
		{DownloadStall + PieceTimeout, AnswerExpiry, "the recorder keeps an answer for as long as the station may want it"},

		{BatchOpen, Resend, "a message is not sent again while its batch is open"},
		{Tick + SyncPeriod, AtRisk, "a sample is on the disk in time, though it waits for a tick and then for a sync"},
		{8 * LongestRoundTrip, Handshake, "an ambulance connects though each step has to be repeated"},
		{2 * LongestRoundTrip, ClockAnswer, "an ambulance's clock can be read while its link is busy"},
		{LongestRoundTrip/2 + 2*time.Second, ValuesStale, "an ambulance's value is replaced by the next before it is blanked"},
		{Backlog, RememberPatient, "readings that the bus held back still find their patient"},
	} {
		if rule.shorter >= rule.longer {
			t.Errorf("%v must be shorter than %v, so that %s", rule.shorter, rule.longer, rule.why)
		}
	}
}

// The page must know this limit when it can no longer ask the station.
func TestThePageGivesUpAsSoonAsTheStationWould(t *testing.T) {
	if page := stated(t, "station/web/stream.js", "LOST_AFTER_MS = ", "ms"); page != UnitLost {
		t.Errorf("the page waits %v, and the station %v", page, UnitLost)
	}
}
